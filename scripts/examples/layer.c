/* A complete D2Q9 solver whose four sides are lbmbc's layer. docs/layer.md explains the rule.

   Export the sides, from an experiment file with your scheme, box and number of steps:
       lbmbc coefficients FILE --side left --table strong_links -o left.csv    (right, bottom, top)
   Then, in the same folder:
       cc -O2 layer.c -lm -o layer && ./layer NX NY STEPS OMEGA UX UY < start.txt > end.txt
   Both text files hold rho, jx and jy for each node of the domain, with x varying fastest. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { Q = 9, WIDEST = 1000 };
static const int CX[Q] = {0, 1, 0, -1, 0, 1, -1, -1, 1}, CY[Q] = {0, 0, 1, 0, -1, 1, 1, -1, -1};

typedef struct { double s0, sigma, alpha, damping, nonlinear, viscosity, drag; } Row;
static const Row PLAIN = {1, 0, 0, 0, 1, 0, 0};

/* All the nodes along an axis. link[k] holds the link between the nodes k - 1 and k. */
typedef struct { int count, first; Row *node, *link; } Axis;

static void fail(const char *what, const char *name)
{
    fprintf(stderr, "%s %s\n", what, name);
    exit(1);
}

static int read_side(const char *name, Row *rows)
{
    FILE *file = fopen(name, "r");
    char line[4096];
    int count = 0;
    if (!file || !fgets(line, sizeof line, file)) fail("cannot read", name);
    for (Row *r = rows; count < WIDEST && fgets(line, sizeof line, file); r++, count++)
        if (sscanf(line, "%*d,%lf,%lf,%lf,%lf,%lf,%lf,%lf", &r->s0, &r->sigma, &r->alpha,
                   &r->damping, &r->nonlinear, &r->viscosity, &r->drag) != 7)
            fail("expected the table strong_links in", name);
    fclose(file);
    return count;
}

static Axis make_axis(const char *low_name, int nodes, const char *high_name)
{
    static Row low[WIDEST], high[WIDEST];
    int below = read_side(low_name, low), above = read_side(high_name, high);
    Axis axis = {below + nodes + above, below, NULL, NULL};
    axis.node = malloc(axis.count * sizeof(Row));
    axis.link = malloc(axis.count * sizeof(Row));
    for (int k = 0; k < axis.count; k++) axis.node[k] = axis.link[k] = PLAIN;
    for (int k = 0; k < below; k++) axis.node[below - 1 - k] = axis.link[below - k] = low[k];
    for (int k = 0; k < above; k++) axis.node[below + nodes + k] = axis.link[below + nodes + k] = high[k];
    return axis;
}

/* Population i at equilibrium with a density, a momentum and a flux p = j j / rho. */
static double equilibrium(int i, double rho, double jx, double jy, double pxx, double pxy, double pyy)
{
    double x = CX[i], y = CY[i], weight = (x ? 1 : 4) * (y ? 1 : 4) / 36.0;
    double flux = x * x * pxx + 2 * x * y * pxy + y * y * pyy;
    return weight * (rho + 3 * (x * jx + y * jy) + 4.5 * flux - 1.5 * (pxx + pyy));
}

/* g holds a node's populations less those of the stream (1, ux, uy), `stride` apart. */
static void collide(double *g, int stride, const Row *x, const Row *y, double omega, double ux, double uy)
{
    double rho = 0, jx = 0, jy = 0;
    for (int i = 0; i < Q; i++)
        rho += g[i * stride], jx += CX[i] * g[i * stride], jy += CY[i] * g[i * stride];
    /* The change of the velocity, to first order. The flux's non-linear part is its square. */
    double vx = jx - ux * rho, vy = jy - uy * rho, size = sqrt(vx * vx + vy * vy);
    double share = x->nonlinear * y->nonlinear / (1 + rho);
    double pxx = ux * (jx + vx) + share * vx * vx, pyy = uy * (jy + vy) + share * vy * vy;
    double pxy = ux * jy + uy * vx + share * vx * vy;
    double rate = omega / (1 + fmax(x->viscosity, y->viscosity) * size);
    double kept = (1 - x->damping) * (1 - y->damping)
                / (1 + fmax(x->drag, y->drag) * fmax(0, size - hypot(ux, uy)));
    for (int i = 0; i < Q; i++, g += stride)
        *g = kept * (*g + rate * (equilibrium(i, rho, jx, jy, pxx, pxy, pyy) - *g));
}

/* Moves a line of values, `stride` apart, by one node in the direction `way`. m is their memory. */
static void stream(double *f, double *m, int stride, const Axis *axis, int way)
{
    int k = way > 0 ? 0 : axis->count - 1;
    double Fu = f[k * stride], Nu = f[k * stride] = 0;
    for (k += way; 0 <= k && k < axis->count; k += way) {
        const Row *link = &axis->link[way > 0 ? k : k + 1];
        double Fd = f[k * stride], *memory = &m[k * stride];
        double h = 1 / (1 + link->alpha / 2), s = link->s0 + link->sigma * h / 2;
        double Nd = Fu + ((s - 1) * (Fd - Nu) - link->sigma * h * *memory) / (s + 1);
        *memory = h * ((1 - link->alpha / 2) * *memory + Nd + Nu - Fd - Fu);
        f[k * stride] = Nu = Nd;
        Fu = Fd;
    }
}

int main(int argc, char **argv)
{
    if (argc != 7) fail("usage:", "layer NX NY STEPS OMEGA UX UY < start.txt > end.txt");
    int nx = atoi(argv[1]), ny = atoi(argv[2]), steps = atoi(argv[3]);
    double omega = atof(argv[4]), ux = atof(argv[5]), uy = atof(argv[6]);
    Axis X = make_axis("left.csv", nx, "right.csv"), Y = make_axis("bottom.csv", ny, "top.csv");
    int plane = X.count * Y.count;
    double *g = calloc(3 * Q * plane, sizeof *g), *mx = g + Q * plane, *my = mx + Q * plane;

    for (int n = 0; n < nx * ny; n++) {
        double rho, jx, jy, *node = g + (Y.first + n / nx) * X.count + X.first + n % nx;
        if (scanf("%lf %lf %lf", &rho, &jx, &jy) != 3) fail("too few values in", "the input");
        for (int i = 0; i < Q; i++)
            node[i * plane] = equilibrium(i, rho, jx, jy, jx * jx / rho, jx * jy / rho, jy * jy / rho)
                            - equilibrium(i, 1, ux, uy, ux * ux, ux * uy, uy * uy);
    }
    for (int step = 0; step < steps; step++) {
        for (int n = 0; n < plane; n++)
            collide(g + n, plane, &X.node[n % X.count], &Y.node[n / X.count], omega, ux, uy);
        for (int i = 0, at = 0; i < Q; i++, at += plane) {
            for (int y = 0; CX[i] && y < Y.count; y++)
                stream(g + at + y * X.count, mx + at + y * X.count, 1, &X, CX[i]);
            for (int x = 0; CY[i] && x < X.count; x++)
                stream(g + at + x, my + at + x, X.count, &Y, CY[i]);
        }
    }
    for (int n = 0; n < nx * ny; n++) {
        double rho = 1, jx = ux, jy = uy, *node = g + (Y.first + n / nx) * X.count + X.first + n % nx;
        for (int i = 0; i < Q; i++)
            rho += node[i * plane], jx += CX[i] * node[i * plane], jy += CY[i] * node[i * plane];
        printf("%.17g %.17g %.17g\n", rho, jx, jy);
    }
    return 0;
}
