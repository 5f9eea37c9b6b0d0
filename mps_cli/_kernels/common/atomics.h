/* Counters that threads share without a lock, and a way to wait for one. */
#ifndef MPS_ATOMICS_H
#define MPS_ATOMICS_H

#include <stdint.h>

#ifdef _WIN32
#include <windows.h>
#define mps_yield SwitchToThread
#else
#include <sched.h>
#define mps_yield sched_yield
#endif

/* It fills two cache lines, so that threads which watch one counter do not slow those which change another. */
typedef struct {
    char before[64];
    int64_t value;
    char after[56];
} mps_counter;

/* What a thread wrote before it changed a counter is seen by any thread that has read the new value. */
#ifdef __GNUC__
static inline int64_t mps_read(mps_counter *counter) { return __atomic_load_n(&counter->value, __ATOMIC_ACQUIRE); }
static inline void mps_add(mps_counter *counter, int64_t step) {
    __atomic_fetch_add(&counter->value, step, __ATOMIC_ACQ_REL);
}
static inline int mps_replace(mps_counter *counter, int64_t old, int64_t value) {
    return __atomic_compare_exchange_n(&counter->value, &old, value, 0, __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE);
}
#else
static inline int64_t mps_read(mps_counter *counter) { return ReadAcquire64(&counter->value); }
static inline void mps_add(mps_counter *counter, int64_t step) { InterlockedExchangeAdd64(&counter->value, step); }
static inline int mps_replace(mps_counter *counter, int64_t old, int64_t value) {
    return InterlockedCompareExchange64(&counter->value, value, old) == old;
}
#endif

/* One turn of a waiting loop. After some microseconds the core is offered to others, since the awaited thread may
   have none. */
static inline void mps_wait(int64_t turns) {
    if (turns > 500) mps_yield();
#if defined(__GNUC__) && defined(__x86_64__)
    else __builtin_ia32_pause();
#endif
}

#endif
