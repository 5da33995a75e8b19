"""The three synchronising operations that the threaded kernels need."""

cdef extern from * nogil:
    """
    #ifdef _WIN32
    #include <windows.h>
    static int take_next(int *counter) { return InterlockedIncrement((LONG *)counter) - 1; }
    static void publish(int *flag, int value) { InterlockedExchange((LONG *)flag, value); }
    static void await_at_least(int *flag, int value) {
        while (ReadAcquire((LONG *)flag) < value) SwitchToThread();
    }
    #else
    #include <sched.h>
    static inline int take_next(int *counter) {
        return __atomic_fetch_add(counter, 1, __ATOMIC_RELAXED);
    }
    static inline void publish(int *flag, int value) {
        __atomic_store_n(flag, value, __ATOMIC_RELEASE);
    }
    static inline void await_at_least(int *flag, int value) {
        /* Most waits are short. A long one gives way, in case there are more threads than cores. */
        for (unsigned spins = 0; __atomic_load_n(flag, __ATOMIC_ACQUIRE) < value; spins++)
            if (spins > 2000) sched_yield();
    }
    #endif
    """
    int take_next(int* counter)
    void publish(int* flag, int value)
    void await_at_least(int* flag, int value)
