from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t

cdef enum:
    BINS = 19683
    GREY = 2  # 0 is black and 1 white
    COUNTED = 0x8000  # set in the code of each window that is in a histogram
    FULL = 1 << 15  # the volume of a cell that lies wholly in the grid
    CHUNK = 64  # sites visited in a row

cdef struct Site:
    uint32_t cell
    uint16_t volume
    uint8_t state
    uint8_t barred  # bit s: the hard data rule out state s; above those, their evidence against grey
    uint8_t zone
    uint8_t rank  # among its siblings, which are next to it in the list
    uint8_t family  # how many they are, or 0 if they may all become alike
    uint8_t is_plain  # none of its windows wraps, leaves the grid or lies in another zone

cdef struct Window:
    Py_ssize_t offset  # of its code, from the site's code on the first plane
    int table  # where its histogram starts, from that of the site's zone and the first plane
    int power  # of the site's digit in its code


cdef class Sites:
    cdef uint8_t[::1] cells
    cdef const uint8_t[::1] zones, barred
    cdef const double[::1] share_z, share_y, share_x
    cdef uint16_t[::1] codes
    cdef uint8_t[::1] site_memory
    cdef Site *sites
    cdef int64_t[::1] tally
    cdef Window plain_windows[27]
    cdef Py_ssize_t size[3]
    cdef Py_ssize_t stride[3]
    cdef int planes, states
    cdef bint periodic, has_zones, has_bars
    cdef uint64_t key, draws
    cdef readonly Py_ssize_t site_count
    cdef readonly object counts

    cdef int list_windows(self, const Site *site, Window *windows) noexcept nogil


cdef inline Py_ssize_t table_of(const Site *site, int planes) noexcept nogil:
    """Where the histograms of a site's zone start, for codes that have COUNTED set."""
    return site.zone * planes * BINS - COUNTED


cdef inline bint unmixes(const Site *site, int state) noexcept nogil:
    """Whether this state would leave a grey parent with children of one colour."""
    cdef int k
    if state == GREY or site.family == 0:
        return False
    for k in range(site.family):
        if k != site.rank and site[k - site.rank].state != state:
            return False
    return True
