"""A search that moves one element at a time, on any chain. It serves surfaces with levels or states, and those whose
elements have local optima of their own."""

from libc.math cimport INFINITY, floor

from pyirs._ext.climbing.chain cimport Chain
from pyirs._ext.climbing.climb cimport Climb
from pyirs._ext.climbing.landscape cimport Landscape
from pyirs._ext.surfaces.channel_map cimport ChannelMap
from pyirs._ext.surfaces.surface cimport SurfaceKernel
from pyirs._ext.workspace cimport Workspace, item

cdef enum:
    MAX_SWEEPS = 20
    MAX_VARIABLES = 4  # of one element


def search_levels(Climb climb not None, Py_ssize_t starts, Py_ssize_t seed=0):
    """Improves a finished climb, and leaves each surface at a setting that its hardware can take.

    The first start rounds the climb's variables. The others first turn all by part of a level, and shake them more
    and more. From each, single elements are moved and the rest is climbed again until neither helps.
    """
    cdef ChannelMap channel_map = climb.landscape.channel_map
    cdef Py_ssize_t index, start, locked = 0
    cdef Workspace space = Workspace()
    cdef double[::1] found = space.reals(climb.size + 1)
    cdef double turn
    climb.take_memories()
    with nogil:
        climb.copy(&found[0], climb.best)
        for start in range(starts):
            if 0 < locked < channel_map.size and start >= max(2, starts // 3):
                break  # the variables that stay free make each start dear, and make up for a poor rounding
            turn = (start + seed) * 0.381966  # the golden angle spreads the turns evenly
            climb.copy(climb.here, &found[0])
            for index in range(channel_map.count):
                (<SurfaceKernel>item(channel_map.surfaces, index)).round(
                    climb.here + channel_map.starts[index], climb.free + channel_map.starts[index], turn - floor(turn + 0.5),
                    0.2 * (start // 4), start + seed,
                )
            for index in range(0 if start else channel_map.size):
                locked += not climb.free[index]
            if locked and not start:
                climb.some_locked, climb.first = True, channel_map.size if locked == channel_map.size else 0
                climb.score, climb.recorded = -INFINITY, 0
            for _ in range(MAX_SWEEPS):
                climb.restart()
                climb.run(3)
                if not sweep(climb, channel_map):
                    break
    climb.return_to_best()
    climb.advance()


cdef int sweep(Climb climb, ChannelMap channel_map) except -1 nogil:
    """Tries to move each element in turn. Returns whether any moved."""
    cdef Py_ssize_t index
    cdef bint moved = False
    climb.visit(climb.here)
    climb.chain.sharpen(0.3, 0)  # softly, since the powers will be balanced again
    climb.chain.hold_surfaces(False)
    climb.chain.evaluate(climb.here, climb.trial_gradient, climb.curvature)
    climb.chain.surface_gradient(climb.here, climb.trial_gradient, climb.curvature)
    cdef double best = climb.chain.value
    linearize(climb)
    for index in range(channel_map.count):
        if (<SurfaceKernel>item(channel_map.surfaces, index)).stepped:
            moved |= sweep_surface(climb, <SurfaceKernel>item(channel_map.surfaces, index), index, channel_map.starts[index], &best)
    return moved


cdef int sweep_surface(Climb climb, SurfaceKernel surface, Py_ssize_t index, Py_ssize_t at, double* best) except -1 nogil:
    cdef Py_ssize_t element, choice, i, variables = min(surface.size // surface.width, <Py_ssize_t>MAX_VARIABLES)
    cdef double* x = climb.here + at
    cdef double[MAX_VARIABLES] home
    cdef bint moved = False, tried, confirmed
    for element in range(surface.elements):
        for choice in range(surface.moves):
            for i in range(variables):
                home[i] = x[element + i * surface.width]
            tried, confirmed = surface.move(x, element, choice), False
            if tried:
                refresh(climb.chain, index, x, element)
                climb.chain.evaluate(climb.here, NULL, NULL)
                if climb.chain.value > best[0] + 1e-9 * climb.chain.scale and linearize(climb):
                    climb.chain.evaluate(climb.here, NULL, NULL)
                    confirmed = True
                if climb.chain.value > best[0] + 1e-9 * climb.chain.scale:
                    best[0], moved = climb.chain.value, True
                    continue
            for i in range(variables):
                x[element + i * surface.width] = home[i]
            if confirmed:
                linearize(climb)
            elif tried:
                refresh(climb.chain, index, x, element)
        climb.check_interrupt(surface.moves * climb.landscape.work * climb.chain.count)
    return moved


cdef bint linearize(Climb climb) noexcept nogil:
    """Under coupling a move is screened to first order, and only one that promises a gain is computed in full."""
    cdef Py_ssize_t slot
    cdef bint coupled = False
    for slot in range(climb.chain.count):
        if (<Landscape>item(climb.chain.landscapes, slot)).channel_map.coupling is not None:
            (<Landscape>item(climb.chain.landscapes, slot)).channel_map.linearize(climb.here)
            coupled = True
    return coupled


cdef void refresh(Chain chain, Py_ssize_t index, const double* x, Py_ssize_t element) noexcept nogil:
    cdef Py_ssize_t slot
    for slot in range(chain.count):
        (<SurfaceKernel>item((<Landscape>item(chain.landscapes, slot)).channel_map.surfaces, index)).refresh(
            x, element, (<Landscape>item(chain.landscapes, slot)).channel_map.channels
        )
