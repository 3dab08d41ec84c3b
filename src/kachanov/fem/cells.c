/* The loops of cells.py, which documents them and defines:
 *
 *   NODES, POINTS                 the counts for one cell
 *   MODES, DERIVATIVES, AXES      the shape of the body's strain table, and TABLE, its entries
 *   SHARES                        each mode's share of its modulus
 *   FMA                           whether this processor has AVX2 and fused multiply-add
 *
 * They only multiply by tables from DOLFINx. As sparse products, with the strains and stresses in
 * memory between them, they take several times as long. All counts are constants, so the compiler
 * unrolls the short loops and drops the zeros of the strain table.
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

/* The strain modes at one point. Sums start from -0, which unlike 0 the compiler may drop. */
INLINE void strain(Nodes nodes, const double gradients[DERIVATIVES][NODES], const double u[][AXES], double *modes) {
    double du[DERIVATIVES][AXES];
    UNROLLED(k, DERIVATIVES) UNROLLED(i, AXES) {
        du[k][i] = -0.0;
        UNROLLED(n, NODES) du[k][i] += gradients[k][n] * u[nodes[n]][i];
    }
    UNROLLED(m, MODES) modes[m] = -0.0;
    EACH_ENTRY modes[m] += table[m][k][i] * du[k][i];
}

/* The first mode has the bulk modulus, the others the shear modulus. */
INLINE double modulus(const double moduli[2], int64_t mode) { return shares[mode] * moduli[mode > 0]; }

LOOP void strain_loads(int64_t cells, Nodes *nodes, Shapes shapes, Gradients *gradients, const double weights[][POINTS],
                       const double u[][AXES], double out[restrict][MODES]) {
    EACH_POINT {
        double modes[MODES];
        strain(nodes[c], gradients[c][p], u, modes);
        EACH(n, NODES) EACH(m, MODES) out[nodes[c][n]][m] += shapes[p][n] * weights[c][p] * modes[m];
    }
}

/* Values at the points are (mode, cell, point) here, so that each mode is one array for the laws. */
LOOP void strains(int64_t cells, Nodes *nodes, Gradients *gradients, const double u[][AXES],
                  double out[restrict][cells][POINTS]) {
    EACH_POINT {
        double modes[MODES];
        strain(nodes[c], gradients[c][p], u, modes);
        UNROLLED(m, MODES) out[m][c][p] = modes[m];
    }
}

LOOP void mode_loads(int64_t cells, Nodes *nodes, Shapes shapes, const double weights[][POINTS],
                     const double modes[][cells][POINTS], double out[restrict][MODES]) {
    EACH_POINT UNROLLED(m, MODES) {
        double weighted = weights[c][p] * modes[m][c][p];
        UNROLLED(n, NODES) out[nodes[c][n]][m] += shapes[p][n] * weighted;
    }
}

/* Adds the nodal forces of the stress that these strain modes cause at one point. */
INLINE void add_forces(Nodes nodes, const double shapes[NODES], const double gradients[DERIVATIVES][NODES],
                       const double moduli[2], const double *nodal_integrity, double least, double *modes,
                       double out[restrict][AXES]) {
    double stress[DERIVATIVES][AXES], integrity = -0.0;
    UNROLLED(n, NODES) integrity += shapes[n] * nodal_integrity[nodes[n]];
    integrity = integrity > least ? integrity : least;
    UNROLLED(m, MODES) modes[m] *= integrity * modulus(moduli, m);
    UNROLLED(k, DERIVATIVES) UNROLLED(i, AXES) stress[k][i] = -0.0;
    EACH_ENTRY stress[k][i] += table[m][k][i] * modes[m];
    UNROLLED(n, NODES) UNROLLED(i, AXES) {
        double force = out[nodes[n]][i];
        UNROLLED(k, DERIVATIVES) force += stress[k][i] * gradients[k][n];
        out[nodes[n]][i] = force;
    }
}

LOOP void strain_forces(int64_t cells, Nodes *nodes, Shapes shapes, Gradients *gradients, Moduli *moduli,
                        const double *nodal_integrity, const double *least, const double given[][cells][POINTS],
                        double out[restrict][AXES]) {
    EACH_POINT {
        double modes[MODES];
        UNROLLED(m, MODES) modes[m] = given[m][c][p];
        add_forces(nodes[c], shapes[p], gradients[c][p], moduli[c][p], nodal_integrity, *least, modes, out);
    }
}

LOOP void forces(int64_t cells, Nodes *nodes, Shapes shapes, Gradients *gradients, Moduli *moduli,
                 const double *nodal_integrity, const double *least, const double u[][AXES], double out[restrict][AXES]) {
    EACH_POINT {
        double modes[MODES];
        strain(nodes[c], gradients[c][p], u, modes);
        add_forces(nodes[c], shapes[p], gradients[c][p], moduli[c][p], nodal_integrity, *least, modes, out);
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
    EACH_POINT {
        double modes[rows][MODES], stress[MODES], energy[pairs], *next = energy;
        EACH(a, rows) {
            strain(nodes[c], gradients[c][p], basis[a], modes[a]);
            UNROLLED(m, MODES) stress[m] = modulus(moduli[c][p], m) * modes[a][m];
            EACH(b, a + 1) {
                double product = -0.0;
                UNROLLED(m, MODES) product += stress[m] * modes[b][m];
                *next++ = product;
            }
        }
        EACH(n, NODES) EACH(pair, pairs) out[nodes[c][n]][pair] += shapes[p][n] * energy[pair];
    }
}
