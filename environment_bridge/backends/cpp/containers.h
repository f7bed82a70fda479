// What the library holds itself: recordings, lists of weights, and spikes in transit.

namespace live {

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

    void may_have_grown() { stale |= !dense; }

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

// The synapses at which spikes will arrive, in a ring with a slot for each step to come.
struct Queue {
    std::vector<std::vector<int32_t>> slots;
    size_t now = 0;
    int32_t start, stop;            // the cells whose events it takes
    std::vector<int32_t> synapses;  // sorted by their cell
    std::vector<int32_t> first;     // where those of each cell begin
    std::vector<int32_t> delays;    // in steps: one for all, or one for each

    void wire(const int32_t* cells, int32_t size) {
        first.assign(stop - start + 1, 0);
        for (int32_t k = 0; k < size; k++) first[cells[k] - start + 1]++;
        for (size_t cell = 1; cell < first.size(); cell++) first[cell] += first[cell - 1];
        std::vector<int32_t> next = first;
        synapses.resize(size);
        for (int32_t k = 0; k < size; k++) synapses[next[cells[k] - start]++] = k;
        slots.resize(1 + *std::max_element(delays.begin(), delays.end()));
    }

    std::vector<int32_t>& in(size_t steps) {
        return slots[now + steps < slots.size() ? now + steps : now + steps - slots.size()];
    }

    void push(const int32_t* events, int32_t count) {
        for (const int32_t* cell = events; cell < events + count; cell++) {
            if (*cell < start || *cell >= stop) continue;
            const int32_t* begin = synapses.data() + first[*cell - start];
            const int32_t* end = synapses.data() + first[*cell - start + 1];
            if (delays.size() == 1) {
                std::vector<int32_t>& slot = in(delays[0]);
                slot.insert(slot.end(), begin, end);
            } else {
                for (; begin < end; begin++) in(delays[*begin]).push_back(*begin);
            }
        }
    }

    void advance() {
        slots[now].clear();
        if (++now == slots.size()) now = 0;
    }
};

}  // namespace live
