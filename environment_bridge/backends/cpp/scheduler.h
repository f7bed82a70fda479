// The state of one network, and the scheduler that advances it.
//
// The scheduler never calls Python. It returns when Python's code is due, and is resumed
// afterwards, so exceptions and Ctrl-C need no special path. All state is in `State`: networks
// with the same equations share one library.

namespace live {

struct Clock {
    int64_t* timestep;
    double* t;
    double dt;
    const double* times;  // those of an EventClock, which end in infinity
    int64_t n_times;
    int64_t last = 0;
    bool due = false;

    int64_t step_at(double time) const {
        if (times) return std::lower_bound(times, times + n_times, time) - times;
        return int64_t(std::ceil(time / dt - 1e-4));
    }
    bool running() const { return *timestep < last; }
    void move_to(int64_t step) { *timestep = step, *t = times ? times[step] : step * dt; }
};

struct State;
using Kernel = void (*)(State&);

// One line of the plan, as `plan.py` writes it.
struct Entry {
    enum Manner : int64_t {
        PLAIN,
        IN_PYTHON,
        AFTER_NEWS,  // its result stands until Python has run, or a spike has arrived
        POSTPONED,   // a fusion in the next step does its work
        FUSED,       // does the work of the `length` entries after it, and of those that it `settles`
        HIDING,      // likewise, but does not store what only they read
    };
    int64_t task, kernel_number, clock;
    Manner manner;
    int64_t length, settles, settles_length;
};

struct Task : Entry {
    Kernel kernel;
    bool is_owed = false;
    uint64_t news_seen = 0;
};

// Why the scheduler returned. A value of zero or more is the number of a Python task.
enum Outcome {
    FINISHED = -1, STOPPED = -2, PAUSED = -3,
    OUT_OF_MEMORY = -4, OUT_OF_BOUNDS = -5, DIVIDED_BY_ZERO = -6,
};
// Python handles signals during a pause. The time is looked at only every so many steps.
constexpr double SECONDS_BETWEEN_PAUSES = 0.02;
constexpr int STEPS_BETWEEN_LOOKS = 64;

inline double seconds_now() {
    timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + 1e-9 * now.tv_nsec;
}

struct State {
    void** slots;
    const int64_t* sizes;
    Random random;
    uint64_t* random_words;  // where Python keeps the state of `random`
    std::vector<Queue> queues;
    std::vector<std::vector<char>> recordings;
    std::vector<Weights> weights;
    Columns awake;
    Kernel last_sweep;  // that which filled `awake`, until its units are changed in another way
    std::vector<Clock> clocks;
    std::vector<Task> tasks;

    size_t cursor;        // the next task of the present step
    double now;           // the time of the present step, or of the next between steps
    const double* until;  // the window ends when this is non-zero
    const double* usual_until;  // what that is as a window begins
    double* seconds;      // if given, each task's time is added to it
    bool has_warned;      // of a division by zero
    bool flushes;         // denormal numbers count as zero while kernels run
    bool is_watched;      // any step may be the last that Python sees, so each must be complete
    bool is_in_debt;      // a task may be owed
    uint64_t news;        // counts Python's turns, and the arrivals of spikes

    // Mark the clocks whose turn it is. False when the window is over.
    bool begin_step() {
        double dt = now = INFINITY;
        for (const Clock& clock : clocks) {
            now = std::min(now, *clock.t);
            dt = std::min(dt, clock.dt);
        }
        const double tolerance = dt < INFINITY ? 1e-4 * dt : 1e-14;
        bool any = false;
        for (Clock& clock : clocks) any |= clock.due = clock.running() && *clock.t - now < tolerance;
        return any;
    }

    // Do a task that is not plain, and return how many after it are done too.
    size_t take_shortcut(Task& task, bool is_last_before_pause) {
        if (task.manner == Entry::AFTER_NEWS) {
            if (task.news_seen != news) task.kernel(*this);
            return task.news_seen = news, 0;
        }
        if (task.manner == Entry::POSTPONED) {
            if (is_watched) return task.kernel(*this), 0;
            return is_in_debt = task.is_owed = true, 0;
        }
        if (task.manner == Entry::HIDING) {
            const Clock& clock = clocks[task.clock];
            const bool is_last = *clock.timestep + 1 >= clock.last || (until && *until != 0);
            if (is_watched || is_last || is_last_before_pause) return last_sweep = nullptr, 0;
        }
        if (task.settles_length && !tasks[task.settles].is_owed) return 0;
        for (int64_t k = 0; k < task.settles_length; k++) tasks[task.settles + k].is_owed = false;
        return task.kernel(*this), task.length;
    }

    void settle_debts() {
        if (!is_in_debt) return;
        is_in_debt = false;
        for (Task& task : tasks)
            if (task.is_owed) task.is_owed = false, task.kernel(*this);
    }

    __attribute__((noinline)) void time(Task& task) {
        if (task.length) return;  // a profile is of the tasks as the user knows them
        const double began = seconds_now();
        task.kernel(*this);
        seconds[task.task] += seconds_now() - began;
    }

    int32_t go_on() {
        Task* const plan = tasks.data();
        const Clock* const hands = clocks.data();
        const size_t length = tasks.size();
        const bool is_timed = seconds;
        double pause_at = 0;
        bool will_pause = false;
        for (uint64_t steps = 1; !will_pause; steps++) {
            if (steps % STEPS_BETWEEN_LOOKS == 0) {
                const double time = seconds_now();
                if (!pause_at) pause_at = time + SECONDS_BETWEEN_PAUSES;
                will_pause = time >= pause_at;
            }
            for (size_t k = cursor; k < length; k++) {
                Task& task = plan[k];
                if (!hands[task.clock].due) continue;
                cursor = k + 1;
                if (__builtin_expect(task.manner == Entry::PLAIN && !is_timed, true)) task.kernel(*this);
                else if (task.manner == Entry::IN_PYTHON) return task.task;
                else if (is_timed) time(task);
                else k += take_shortcut(task, will_pause);
                if (divided_by_zero && !has_warned) {
                    cursor = k + 1;
                    return has_warned = true, DIVIDED_BY_ZERO;
                }
            }
            cursor = 0;
            for (Clock& clock : clocks)
                if (clock.due) clock.move_to(*clock.timestep + 1);
            if (!begin_step()) return FINISHED;
            if (until && *until != 0) return STOPPED;
        }
        return PAUSED;
    }
};

}  // namespace live

static live::Kernel kernel_number(int32_t number);

#define EXPORT extern "C" __attribute__((visibility("default")))

EXPORT live::State* live_create() { return new live::State(); }

EXPORT void live_destroy(live::State* state) { delete state; }

EXPORT void live_draw_from(live::State* state, uint64_t* words, void* numpy,
                           uint64_t (*bits)(void*), double (*rand)(void*)) {
    state->random_words = words ? words : state->random.s;
    state->random = live::Random{{}, numpy, bits, rand};
}

EXPORT void live_bind(live::State* state, void** slots, const int64_t* sizes, int32_t recordings,
                      int32_t queues) {
    state->slots = slots;
    state->sizes = sizes;
    state->recordings.resize(recordings);
    state->queues.resize(queues);
}

EXPORT void live_add_clock(live::State* state, int64_t* timestep, double* t, double dt,
                           const double* times, int64_t n_times) {
    state->clocks.push_back({timestep, t, dt, times, n_times});
}

EXPORT void live_add_weights(live::State* state, const int32_t* pre, const int32_t* post,
                             int32_t size) {
    state->weights.push_back({pre, post, size});
}

EXPORT void live_distrust_weights(live::State* state, int32_t slot) {
    state->weights[slot].distrust();
}

EXPORT bool live_wire_queue(live::State* state, int32_t number, int32_t start, int32_t stop,
                            const int32_t* cells, int32_t size, const int32_t* delays,
                            int32_t n_delays) try {
    live::Queue& queue = state->queues[number];
    queue.start = start, queue.stop = stop;
    queue.delays.assign(delays, delays + n_delays);
    queue.wire(cells, size);
    return true;
} catch (const std::bad_alloc&) {
    return false;
}

// `counts` has the length of each slot, the present one first, and `synapses` all their contents.
EXPORT void live_fill_queue(live::State* state, int32_t number, const int32_t* counts,
                            int32_t n_slots, const int32_t* synapses) {
    live::Queue& queue = state->queues[number];
    queue.slots.assign(std::max(queue.slots.size(), size_t(n_slots)), {});
    queue.now = 0;
    for (int32_t k = 0; k < n_slots; synapses += counts[k++])
        queue.slots[k].assign(synapses, synapses + counts[k]);
}

// The reverse. It fills what it is given, and returns the number of slots.
EXPORT int32_t live_read_queue(live::State* state, int32_t number, int32_t* counts,
                               int32_t* synapses) {
    live::Queue& queue = state->queues[number];
    for (size_t k = 0; k < queue.slots.size(); k++) {
        if (counts) counts[k] = queue.in(k).size();
        if (synapses) synapses = std::copy(queue.in(k).begin(), queue.in(k).end(), synapses);
    }
    return queue.slots.size();
}

EXPORT void live_select(live::State* state, const live::Entry* plan, int32_t length) {
    state->tasks.clear();
    for (int32_t k = 0; k < length; k++) state->tasks.push_back({plan[k], kernel_number(plan[k].kernel_number)});
}

EXPORT void live_flush_denormals(live::State* state, bool flushes) { state->flushes = flushes; }

EXPORT void live_watch(live::State* state, const double* until, bool is_watched) {
    state->usual_until = until, state->is_watched = is_watched;
}

EXPORT void live_time_tasks(live::State* state, double* seconds) { state->seconds = seconds; }

EXPORT int32_t live_resume(live::State* state) {
    brian::_random_generators = &state->random;
    live::divided_by_zero = false;
    for (int k = 0; k < 4; k++) state->random.s[k] = state->random_words[k];
    int32_t outcome;
    state->news++;
    state->last_sweep = nullptr;
    const live::Flushing flushing(state->flushes);
    try {
        outcome = state->go_on();
    } catch (const std::bad_alloc&) {
        outcome = live::OUT_OF_MEMORY;
    } catch (const live::OutOfBounds&) {
        outcome = live::OUT_OF_BOUNDS;
    }
    state->settle_debts();
    for (int k = 0; k < 4; k++) state->random_words[k] = state->random.s[k];
    return outcome;
}

EXPORT int32_t live_start(live::State* state, double start, double end) {
    for (live::Clock& clock : state->clocks) {
        clock.move_to(clock.step_at(start));
        clock.last = clock.step_at(end);
    }
    state->cursor = 0;
    state->until = state->usual_until;
    return state->begin_step() ? live_resume(state) : live::FINISHED;
}

EXPORT void live_stop_after_step(live::State* state) {
    static const double always = 1;
    state->until = &always;
}

EXPORT double live_time(live::State* state) { return state->now; }

EXPORT int32_t live_last_task(live::State* state) { return state->tasks[state->cursor - 1].task; }

EXPORT int64_t live_recorded_bytes(live::State* state, int32_t slot) {
    return state->recordings[slot].size();
}

EXPORT void live_collect(live::State* state, int32_t slot, char* destination) {
    std::vector<char>& bytes = state->recordings[slot];
    std::copy(bytes.begin(), bytes.end(), destination);
    bytes.clear();
}
