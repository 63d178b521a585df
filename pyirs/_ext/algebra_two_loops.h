/* The two-loop recursion of L-BFGS, on whichever add_then_dot was defined last. */

TARGET static void NAMED(two_loops)(double *direction, const Memories *memories, double scale, const double *curvature,
                                    ptrdiff_t n) {
    double weights[MAX_MEMORIES], factor = 0;
    const double *added = curvature; /* times 0 */
    ptrdiff_t slot = memories->newest;
    for (ptrdiff_t age = 0; age < memories->count; age++, slot = (slot ? slot : memories->slots) - 1) {
        const double *step = memories->steps + slot * memories->row_step;
        weights[slot] = memories->inverse_products[slot] * NAMED(add_then_dot)(direction, factor, added, step, n);
        factor = -weights[slot], added = memories->changes + slot * memories->row_step;
    }
    for (ptrdiff_t i = 0; i < n; i++) direction[i] = scale * (direction[i] + factor * added[i]) / curvature[i];
    factor = 0;
    for (ptrdiff_t age = 0; age < memories->count; age++) {
        slot = slot + 1 < memories->slots ? slot + 1 : 0;
        const double *change = memories->changes + slot * memories->row_step;
        factor = weights[slot] - memories->inverse_products[slot] * NAMED(add_then_dot)(direction, factor, added, change, n);
        added = memories->steps + slot * memories->row_step;
    }
    for (ptrdiff_t i = 0; i < n; i++) direction[i] += factor * added[i];
}
