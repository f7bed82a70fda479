// The state of one network, and the scheduler that advances it.
//
// The scheduler never calls Python. It returns when a network operation is due, and is resumed
// afterwards, so exceptions and Ctrl-C need no special path. All state is in `State`: networks
// with the same equations share one library.

namespace live {

// The normal density, covered by 256 stacked boxes of equal area (Marsaglia and Tsang's ziggurat).
struct Ziggurat {
    static constexpr double TAIL = 3.6541528853610088, AREA = 0.00492867323399;
    double edge[257], height[257];

    Ziggurat() {
        edge[0] = AREA / std::exp(-TAIL * TAIL / 2);  // the lowest box includes the tail
        edge[1] = TAIL;
        for (int k = 1; k < 256; k++) {
            height[k] = std::exp(-edge[k] * edge[k] / 2);
            edge[k + 1] = k < 255 ? std::sqrt(-2 * std::log(height[k] + AREA / edge[k])) : 0;
        }
        height[256] = 1;
    }
};
static const Ziggurat ziggurat;

// Blackman and Vigna's xoshiro256++.
struct Random {
    uint64_t s[4];

    static uint64_t rotate(uint64_t x, int k) { return (x << k) | (x >> (64 - k)); }

    uint64_t bits() {
        const uint64_t result = rotate(s[0] + s[3], 23) + s[0], shifted = s[1] << 17;
        s[2] ^= s[0]; s[3] ^= s[1]; s[1] ^= s[2]; s[0] ^= s[3];
        s[2] ^= shifted;
        s[3] = rotate(s[3], 45);
        return result;
    }

    double rand() { return (bits() >> 11) * 0x1.0p-53; }

    double randn() {
        const uint64_t drawn = bits();
        const int box = drawn & 255;
        const double x = (int64_t(drawn) >> 11) * 0x1.0p-52 * ziggurat.edge[box];
        return std::fabs(x) < ziggurat.edge[box + 1] ? x : beyond_the_core(x, box);
    }

    __attribute__((noinline)) double beyond_the_core(double x, int box) {
        if (box > 0) {
            const double low = ziggurat.height[box], high = ziggurat.height[box + 1];
            return low + rand() * (high - low) < std::exp(-x * x / 2) ? x : randn();
        }
        double excess;
        do excess = -std::log(1 - rand()) / Ziggurat::TAIL;
        while (-2 * std::log(1 - rand()) < excess * excess);
        return std::copysign(Ziggurat::TAIL + excess, x);
    }
};

// What a monitor has recorded since Python last collected it. It offers what Brian2's monitor
// templates ask of a growing vector or table.
template <typename T> struct Recording {
    std::vector<char>& bytes;
    size_t columns = 1;

    size_t size() const { return bytes.size() / sizeof(T); }
    void resize(size_t rows, size_t width) { bytes.resize(rows * (columns = width) * sizeof(T)); }
    T& operator()(size_t row, size_t column) { return ((T*)bytes.data())[row * columns + column]; }
    void push_back(T value) {
        resize(size() + 1, 1);
        (*this)(size() - 1, 0) = value;
    }
};

// The synapses of a projection whose weight is not zero, in their original order, so that a sum
// over them equals the sum over all to the last bit. Those that return to zero may stay listed.
struct Weights {
    struct Synapse {
        int32_t index, pre, post;
        bool operator<(const Synapse& other) const { return index < other.index; }
        bool operator==(const Synapse& other) const { return index == other.index; }
    };

    const int32_t *pre, *post;
    int32_t size;
    bool stale = true;   // anything may have changed
    bool dense = false;  // so many are non-zero that the list is not worth keeping
    std::vector<Synapse> listed, added;

    void add(int32_t index) {
        if (stale || dense) return;
        added.push_back({index, pre[index], post[index]});
        stale = added.size() > size_t(size);
    }

    // Bring the list up to date. It is in use while at most one synapse in `one_in` is on it.
    template <typename T> bool are_sparse(const T* weight, int32_t one_in) {
        if (!stale && added.empty()) return !dense;
        const size_t most = size / one_in;
        if (stale) {
            listed.clear();
            for (int32_t index = 0; index < size && listed.size() <= most; index++)
                if (weight[index] != 0) listed.push_back({index, pre[index], post[index]});
        } else {
            merge_added();
        }
        added.clear();
        stale = false;
        dense = listed.size() > most;
        return !dense;
    }

    __attribute__((noinline)) void merge_added() {
        std::sort(added.begin(), added.end());
        const auto middle = listed.insert(listed.end(), added.begin(), added.end());
        std::inplace_merge(listed.begin(), middle, listed.end());
        listed.erase(std::unique(listed.begin(), listed.end()), listed.end());
    }
};

struct Clock {
    int64_t* timestep;
    double* t;
    double dt;
    int64_t last = 0;
    bool due = false;

    int64_t step_at(double time) const { return int64_t(std::ceil(time / dt - 1e-4)); }
    bool running() const { return *timestep < last; }
    void move_to(int64_t step) { *t = (*timestep = step) * dt; }
};

struct State;
using Kernel = void (*)(State&);
struct Task { Kernel kernel; int32_t clock; };  // without a kernel, Python does it

struct State {
    void** slots;
    const int64_t* sizes;
    Random random;
    std::vector<std::unique_ptr<CSpikeQueue>> queues;
    std::vector<std::vector<char>> recordings;
    std::vector<Weights> weights;
    std::vector<Clock> clocks;
    std::vector<Task> tasks;

    size_t cursor;        // the next task of the present step
    double now;           // the time of the present step, or of the next between steps
    const double* until;  // the window ends when this is non-zero

    // Mark the clocks whose turn it is. False when the window is over.
    bool begin_step() {
        double dt = now = INFINITY;
        for (const Clock& clock : clocks) {
            now = std::min(now, *clock.t);
            dt = std::min(dt, clock.dt);
        }
        bool any = false;
        for (Clock& clock : clocks)
            any |= clock.due = clock.running() && *clock.t - now < 1e-4 * dt;
        return any;
    }
};

// Why the scheduler returned. A value of zero or more is the number of a Python task.
enum Outcome { FINISHED = -1, STOPPED = -2, PAUSED = -3, OUT_OF_MEMORY = -4 };
constexpr int STEPS_BETWEEN_PAUSES = 64;  // Python handles signals during a pause

}  // namespace live

namespace brian { static live::Random* _random_generators; }  // where Brian2's rand() looks

static live::Kernel kernel_number(int32_t number);

#define EXPORT extern "C" __attribute__((visibility("default")))

EXPORT live::State* live_create() { return new live::State(); }

EXPORT void live_destroy(live::State* state) { delete state; }

EXPORT void live_seed(live::State* state, const uint64_t* words) {
    state->random = live::Random{{words[0], words[1], words[2], words[3]}};
}

EXPORT void live_bind(live::State* state, void** slots, const int64_t* sizes, int32_t recordings) {
    state->slots = slots;
    state->sizes = sizes;
    state->recordings.assign(recordings, {});
    state->weights.clear();
    state->clocks.clear();
}

EXPORT void live_add_clock(live::State* state, int64_t* timestep, double* t, double dt) {
    state->clocks.push_back({timestep, t, dt});
}

EXPORT void live_add_weights(live::State* state, const int32_t* pre, const int32_t* post,
                             int32_t size) {
    state->weights.push_back({pre, post, size});
}

EXPORT void live_distrust_weights(live::State* state, int32_t slot) {
    state->weights[slot].stale = true;
}

EXPORT void live_prepare_queue(live::State* state, int32_t slot, int32_t start, int32_t stop,
                               double* delays, int32_t n_delays, int32_t* sources,
                               int32_t n_synapses, double dt) {
    if (state->queues.size() <= size_t(slot)) state->queues.resize(slot + 1);
    if (!state->queues[slot]) state->queues[slot].reset(new CSpikeQueue(start, stop));
    state->queues[slot]->prepare(delays, n_delays, sources, n_synapses, dt);
}

EXPORT void live_select(live::State* state, const int32_t* kernels, const int32_t* clocks,
                        int32_t n) {
    state->tasks.clear();
    for (int32_t k = 0; k < n; k++) state->tasks.push_back({kernel_number(kernels[k]), clocks[k]});
}

EXPORT int32_t live_resume(live::State* state) {
    live::State& s = *state;
    brian::_random_generators = &s.random;
    try {
        for (int steps = 0; steps < live::STEPS_BETWEEN_PAUSES; steps++) {
            for (size_t k = s.cursor; k < s.tasks.size(); k++) {
                const live::Task& task = s.tasks[k];
                if (!s.clocks[task.clock].due) continue;
                if (!task.kernel) return (s.cursor = k + 1) - 1;
                task.kernel(s);
            }
            s.cursor = 0;
            for (live::Clock& clock : s.clocks)
                if (clock.due) clock.move_to(*clock.timestep + 1);
            if (!s.begin_step()) return live::FINISHED;
            if (s.until && *s.until != 0) return live::STOPPED;
        }
    } catch (const std::bad_alloc&) {
        return live::OUT_OF_MEMORY;
    }
    return live::PAUSED;
}

EXPORT int32_t live_start(live::State* state, double start, double end, const double* until) {
    for (live::Clock& clock : state->clocks) {
        clock.move_to(clock.step_at(start));
        clock.last = clock.step_at(end);
    }
    state->cursor = 0;
    state->until = until;
    return state->begin_step() ? live_resume(state) : live::FINISHED;
}

EXPORT void live_stop_after_step(live::State* state) {
    static const double always = 1;
    state->until = &always;
}

EXPORT double live_time(live::State* state) { return state->now; }

EXPORT int64_t live_recorded_bytes(live::State* state, int32_t slot) {
    return state->recordings[slot].size();
}

EXPORT void live_collect(live::State* state, int32_t slot, char* destination) {
    std::vector<char>& bytes = state->recordings[slot];
    std::copy(bytes.begin(), bytes.end(), destination);
    bytes.clear();
}
