/* The loops of cells.py, which documents them and defines:
 *
 *   NODES, POINTS                 the counts for one cell
 *   MODES, DERIVATIVES, AXES      the shape of the body's strain table, and TABLE, its entries
 *   SHARES                        each mode's share of its modulus
 *   FMA                           whether this processor has AVX2 and fused multiply-add
 *
 * They only multiply by tables from DOLFINx. As sparse products, with the strains and stresses in
 * memory between them, they take several times as long. All counts are constants, so the compiler
 * unrolls the short loops and drops the zeros of the strain table. A node's components share one
 * register, and a cell's nodal values are fetched and put back once for all its points.
 */
#include <stdint.h>

#if FMA
#define LOOP __attribute__((target("avx2,fma")))
#else
#define LOOP
#endif
#define INLINE static inline __attribute__((always_inline))

#define EACH(index, count) for (int64_t index = 0; index < (count); index++)
#define UNROLLED(index, count) _Pragma("GCC unroll 10") EACH(index, count)
#define EACH_POINT EACH(c, cells) EACH(p, POINTS)
#define EACH_ENTRY UNROLLED(m, MODES) UNROLLED(k, DERIVATIVES) UNROLLED(i, AXES) if (table[m][k][i])

typedef const int32_t Nodes[NODES];
typedef const double Shapes[POINTS][NODES], Gradients[POINTS][DERIVATIVES][NODES], Moduli[POINTS][2];
typedef double Vector __attribute__((vector_size(AXES == 2 ? 16 : 32)));

static const int table[MODES][DERIVATIVES][AXES] = {TABLE};
static const double shares[MODES] = {SHARES};

LOOP void values(int64_t cells, Nodes *nodes, Shapes shapes, const double *nodal, double out[restrict][POINTS]) {
    EACH_POINT {
        double value = 0;
        EACH(n, NODES) value += shapes[p][n] * nodal[nodes[c][n]];
        out[c][p] = value;
    }
}

LOOP void loads(int64_t cells, Nodes *nodes, Shapes shapes, const double values[][POINTS], double *restrict out) {
    EACH_POINT EACH(n, NODES) out[nodes[c][n]] += shapes[p][n] * values[c][p];
}

INLINE void fetch(Nodes nodes, const double u[][AXES], Vector *local) {
    UNROLLED(n, NODES) {
        const double *at = u[nodes[n]];
#if AXES == 2
        local[n] = (Vector){at[0], at[1]};
#else
        local[n] = (Vector){at[0], at[1], at[2], 0};
#endif
    }
}

/* The strain modes at one point. Sums start from -0, which unlike 0 the compiler may drop. */
INLINE void strain(const double gradients[DERIVATIVES][NODES], const Vector *u, double *modes) {
    Vector du[DERIVATIVES];
    UNROLLED(k, DERIVATIVES) {
        du[k] = gradients[k][0] * u[0];
        UNROLLED(n, NODES - 1) du[k] += gradients[k][n + 1] * u[n + 1];
    }
    UNROLLED(m, MODES) modes[m] = -0.0;
    EACH_ENTRY modes[m] += table[m][k][i] * du[k][i];
}

/* The first mode has the bulk modulus, the others the shear modulus. */
INLINE double modulus(const double moduli[2], int64_t mode) { return shares[mode] * moduli[mode > 0]; }

/* Values at the points are (mode, point) for a cell, and (mode, cell, point) outside: each mode is one array. */
INLINE void cell_strains(Nodes nodes, Gradients gradients, const double u[][AXES], double modes[MODES][POINTS]) {
    Vector local[NODES];
    fetch(nodes, u, local);
    EACH(p, POINTS) {
        double at_point[MODES];
        strain(gradients[p], local, at_point);
        UNROLLED(m, MODES) modes[m][p] = at_point[m];
    }
}

INLINE void add_loads(Nodes nodes, Shapes shapes, const double weights[POINTS], double modes[MODES][POINTS],
                      double out[restrict][MODES]) {
    EACH(n, NODES) UNROLLED(m, MODES) {
        double load = out[nodes[n]][m];
        EACH(p, POINTS) load += shapes[p][n] * (weights[p] * modes[m][p]);
        out[nodes[n]][m] = load;
    }
}

INLINE void add_stress(Nodes nodes, Gradients gradients, double stress[DERIVATIVES][AXES][POINTS],
                       double out[restrict][AXES]) {
    Vector force[NODES] = {0};
    EACH(p, POINTS) UNROLLED(k, DERIVATIVES) {
        Vector row = {0};
        UNROLLED(i, AXES) row[i] = stress[k][i][p];
        UNROLLED(n, NODES) force[n] += gradients[p][k][n] * row;
    }
    UNROLLED(n, NODES) UNROLLED(i, AXES) out[nodes[n]][i] += force[n][i];
}

/* Adds the nodal forces of the stress that these strain modes cause in one cell. */
INLINE void add_forces(Nodes nodes, Shapes shapes, Gradients gradients, Moduli moduli, const double *nodal_integrity,
                       double least, double modes[MODES][POINTS], double out[restrict][AXES]) {
    double integrity[POINTS] = {0}, stress[DERIVATIVES][AXES][POINTS];
    UNROLLED(n, NODES) EACH(p, POINTS) integrity[p] += shapes[p][n] * nodal_integrity[nodes[n]];
    EACH(p, POINTS) {
        double factor = integrity[p] > least ? integrity[p] : least;
        UNROLLED(k, DERIVATIVES) UNROLLED(i, AXES) stress[k][i][p] = -0.0;
        EACH_ENTRY stress[k][i][p] += table[m][k][i] * (modes[m][p] * (factor * modulus(moduli[p], m)));
    }
    add_stress(nodes, gradients, stress, out);
}

LOOP void strains(int64_t cells, Nodes *nodes, Gradients *gradients, const double u[][AXES],
                  double out[restrict][cells][POINTS]) {
    EACH(c, cells) {
        double modes[MODES][POINTS];
        cell_strains(nodes[c], gradients[c], u, modes);
        UNROLLED(m, MODES) EACH(p, POINTS) out[m][c][p] = modes[m][p];
    }
}

LOOP void strain_loads(int64_t cells, Nodes *nodes, Shapes shapes, Gradients *gradients, const double weights[][POINTS],
                       const double u[][AXES], double out[restrict][MODES]) {
    EACH(c, cells) {
        double modes[MODES][POINTS];
        cell_strains(nodes[c], gradients[c], u, modes);
        add_loads(nodes[c], shapes, weights[c], modes, out);
    }
}

LOOP void mode_loads(int64_t cells, Nodes *nodes, Shapes shapes, const double weights[][POINTS],
                     const double given[][cells][POINTS], double out[restrict][MODES]) {
    EACH(c, cells) {
        double modes[MODES][POINTS];
        UNROLLED(m, MODES) EACH(p, POINTS) modes[m][p] = given[m][c][p];
        add_loads(nodes[c], shapes, weights[c], modes, out);
    }
}

LOOP void strain_forces(int64_t cells, Nodes *nodes, Shapes shapes, Gradients *gradients, Moduli *moduli,
                        const double *nodal_integrity, const double *least, const double given[][cells][POINTS],
                        double out[restrict][AXES]) {
    EACH(c, cells) {
        double modes[MODES][POINTS];
        UNROLLED(m, MODES) EACH(p, POINTS) modes[m][p] = given[m][c][p];
        add_forces(nodes[c], shapes, gradients[c], moduli[c], nodal_integrity, *least, modes, out);
    }
}

LOOP void forces(int64_t cells, Nodes *nodes, Shapes shapes, Gradients *gradients, Moduli *moduli,
                 const double *nodal_integrity, const double *least, const double u[][AXES], double out[restrict][AXES]) {
    EACH(c, cells) {
        double modes[MODES][POINTS];
        cell_strains(nodes[c], gradients[c], u, modes);
        add_forces(nodes[c], shapes, gradients[c], moduli[c], nodal_integrity, *least, modes, out);
    }
}

#define MOVES (NODES * AXES)
#define UNKNOWNS (MOVES + AXES + 1)

LOOP void jacobians(int64_t cells, Nodes *nodes, const double linear[POINTS][AXES + 1], Gradients *gradients,
                    const double tangent[MODES][MODES + 1][cells][POINTS], const double bulk[][POINTS],
                    double out[restrict][UNKNOWNS][UNKNOWNS]) {
    EACH_POINT {
        double strain[MODES + 1][UNKNOWNS] = {0}, stress[MODES][UNKNOWNS] = {0};
        EACH_ENTRY EACH(n, NODES) strain[m][n * AXES + i] += table[m][k][i] * gradients[c][p][k][n];
        EACH(b, AXES + 1) strain[MODES][MOVES + b] = linear[p][b];
        UNROLLED(m, MODES) UNROLLED(n, MODES + 1) EACH(b, UNKNOWNS)
            stress[m][b] += shares[m] * tangent[m][n][c][p] * strain[n][b];
        EACH(a, MOVES) EACH(b, UNKNOWNS) UNROLLED(m, MODES) out[c][a][b] += strain[m][a] * stress[m][b];
        EACH(a, AXES + 1) EACH(b, UNKNOWNS)
            out[c][MOVES + a][b] += bulk[c][p] * linear[p][a] * (strain[0][b] - strain[MODES][b]);
    }
}

LOOP void tangent_forces(int64_t cells, Nodes *nodes, Gradients *gradients,
                         const double tangent[MODES][MODES + 1][cells][POINTS], const double u[][AXES],
                         double volume[restrict][POINTS], double out[restrict][AXES]) {
    EACH(c, cells) {
        double strain[MODES + 1][POINTS], modes[MODES][POINTS] = {0}, stress[DERIVATIVES][AXES][POINTS] = {0};
        cell_strains(nodes[c], gradients[c], u, strain);
        EACH(p, POINTS) {
            strain[MODES][p] = volume[c][p];
            volume[c][p] = strain[0][p] - strain[MODES][p];
        }
        UNROLLED(m, MODES) UNROLLED(n, MODES + 1) EACH(p, POINTS) modes[m][p] += tangent[m][n][c][p] * strain[n][p];
        EACH_ENTRY EACH(p, POINTS) stress[k][i][p] += table[m][k][i] * shares[m] * modes[m][p];
        add_stress(nodes[c], gradients[c], stress, out);
    }
}

LOOP void quadratic_form(int64_t rows, const int32_t *starts, const int32_t *columns, const double *entries,
                         const double u[][AXES], double *out) {
    double sums[AXES] = {0};
    EACH(row, rows) {
        double product[AXES] = {0};
        for (int32_t k = starts[row]; k < starts[row + 1]; k++)
            UNROLLED(i, AXES) product[i] += entries[k] * u[columns[k]][i];
        UNROLLED(i, AXES) sums[i] += u[row][i] * product[i];
    }
    UNROLLED(i, AXES) out[i] = sums[i];
}

LOOP void energies(int64_t cells, Nodes *nodes, Shapes shapes, Gradients *gradients, Moduli *moduli, int64_t rows,
                   int64_t size, const double basis[][size][AXES], double out[restrict][rows * (rows + 1) / 2]) {
    int64_t pairs = rows * (rows + 1) / 2;
    EACH(c, cells) {
        double modes[rows][MODES][POINTS], stress[MODES][POINTS], energy[pairs][POINTS], (*next)[POINTS] = energy;
        EACH(a, rows) {
            cell_strains(nodes[c], gradients[c], basis[a], modes[a]);
            UNROLLED(m, MODES) EACH(p, POINTS) stress[m][p] = modulus(moduli[c][p], m) * modes[a][m][p];
            for (int64_t b = 0; b <= a; b++, next++) EACH(p, POINTS) {
                double product = -0.0;
                UNROLLED(m, MODES) product += stress[m][p] * modes[b][m][p];
                (*next)[p] = product;
            }
        }
        EACH(n, NODES) EACH(pair, pairs) EACH(p, POINTS) out[nodes[c][n]][pair] += shapes[p][n] * energy[pair][p];
    }
}
