/* Hints that let one generic loop compile into several tight ones. */
#ifndef MPS_HINTS_H
#define MPS_HINTS_H

#ifdef __GNUC__
#define MPS_SPECIALIZED static inline __attribute__((always_inline))
#define MPS_UNROLLED _Pragma("GCC unroll 8")
#else
#define MPS_SPECIALIZED static inline
#define MPS_UNROLLED
#endif

/* Goes before a loop over lanes. GCC would unroll it, or merge two rounds of the loop around it, and then fail to
   vectorize the result, which is up to eight times slower. */
#if defined(__GNUC__) && !defined(__clang__)
#define MPS_LANE_LOOP __asm__ volatile(""); _Pragma("GCC unroll 4")
#else
#define MPS_LANE_LOOP
#endif

#endif
