/* Hints that let one generic loop compile into several tight ones. */
#ifndef MPS_MATCH_INLINE_H
#define MPS_MATCH_INLINE_H

#ifdef __GNUC__
#define MPS_SPECIALIZED static inline __attribute__((always_inline))
#define MPS_UNROLLED _Pragma("GCC unroll 8")
#else
#define MPS_SPECIALIZED static inline
#define MPS_UNROLLED
#endif

/* GCC would unroll a short loop over lanes first, and then fail to vectorize the pieces. */
#if defined(__GNUC__) && !defined(__clang__)
#define MPS_LANE_LOOP _Pragma("GCC unroll 4")
#else
#define MPS_LANE_LOOP
#endif

#endif
