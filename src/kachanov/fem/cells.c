/* The loops of cells.py, which documents them. It sets NODES and POINTS, the counts for one cell.
 *
 * They only multiply by tables from DOLFINx. As sparse products, with the strains and stresses in
 * memory between them, they take several times as long.
 */
#include <stdint.h>

#if defined(__x86_64__) && defined(__GLIBC__) && __has_attribute(target_clones)
#define LOOP __attribute__((target_clones("fma", "default"))) /* chosen on loading: one cache serves all nodes */
#else
#define LOOP
#endif

#define EACH(index, count) for (int64_t index = 0; index < (count); index++)
#define EACH_POINT EACH(c, cells) EACH(p, POINTS)

typedef const int32_t Nodes[NODES];
typedef const double Shapes[POINTS][NODES], Gradients[POINTS][2][NODES], Moduli[POINTS][3];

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

/* physics.elasticity.strain_modes at one point */
static inline void strain(Nodes nodes, const double gradients[2][NODES], const double u[][2], double modes[3]) {
    double du[2][2] = {0};
    EACH(n, NODES) EACH(axis, 2) EACH(i, 2) du[axis][i] += gradients[axis][n] * u[nodes[n]][i];
    modes[0] = du[0][0] + du[1][1], modes[1] = du[0][0] - du[1][1], modes[2] = du[0][1] + du[1][0];
}

LOOP void strains(int64_t cells, Nodes *nodes, Gradients *gradients, const double u[][2],
                  double out[restrict][cells][POINTS]) {
    EACH_POINT {
        double modes[3];
        strain(nodes[c], gradients[c][p], u, modes);
        EACH(m, 3) out[m][c][p] = modes[m];
    }
}

LOOP void forces(int64_t cells, Nodes *nodes, Gradients *gradients, Moduli *moduli, const double integrity[][POINTS],
                 const double u[][2], double out[restrict][2]) {
    EACH_POINT {
        double modes[3];
        strain(nodes[c], gradients[c][p], u, modes);
        EACH(m, 3) modes[m] *= integrity[c][p] * moduli[c][p][m];
        double stress[2][2] = {{modes[0] + modes[1], modes[2]}, {modes[2], modes[0] - modes[1]}};
        EACH(n, NODES) EACH(i, 2) {
            out[nodes[c][n]][i] += stress[0][i] * gradients[c][p][0][n] + stress[1][i] * gradients[c][p][1][n];
        }
    }
}

LOOP void energies(int64_t cells, Nodes *nodes, Shapes shapes, Gradients *gradients, Moduli *moduli, int64_t rows,
                   int64_t size, const double basis[][size][2], double out[restrict][rows * (rows + 1) / 2]) {
    int64_t pairs = rows * (rows + 1) / 2;
    EACH_POINT {
        double modes[rows][3], stress[3], energy[pairs], *next = energy;
        EACH(a, rows) {
            strain(nodes[c], gradients[c][p], basis[a], modes[a]);
            EACH(m, 3) stress[m] = moduli[c][p][m] * modes[a][m];
            EACH(b, a + 1) *next++ = stress[0] * modes[b][0] + stress[1] * modes[b][1] + stress[2] * modes[b][2];
        }
        EACH(n, NODES) EACH(pair, pairs) out[nodes[c][n]][pair] += shapes[p][n] * energy[pair];
    }
}
