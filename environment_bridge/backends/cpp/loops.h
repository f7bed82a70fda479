// The loops of the kernels. Each takes its statements as a function.

// Stands before a loop in which no turn reads or writes what another writes.
#ifdef __clang__
#define INDEPENDENT _Pragma("clang loop vectorize(assume_safety)")
#else
#define INDEPENDENT _Pragma("GCC ivdep")
#endif
#define INLINED __attribute__((always_inline))

namespace live {

// Each way of summing joins a target's terms in the order of its synapses, so all give the same bits.
struct Sum {
    static constexpr bool IS_ORDERED = true;
    template <typename R, typename T> static INLINE void join(R& result, T term) { result += term; }
};
struct Maximum {
    static constexpr bool IS_ORDERED = false;
    template <typename R, typename T> static INLINE void join(R& result, T term) { result = term > result ? term : result; }
};

constexpr size_t BATCH = 32;

template <typename Join> __attribute__((noinline)) double join_batch(double result, const double* terms) {
    for (size_t k = 0; k < BATCH; k++) Join::join(result, terms[k]);
    return result;
}

// All synapses end on one cell. `term(first, k)` is that of synapse `first + k`.
template <typename Join, typename Term> INLINE double pool(double result, size_t size, Term term) {
    double terms[BATCH];
    size_t first = 0;
    if (size >= BATCH) {
        if constexpr (!Join::IS_ORDERED) std::fill_n(terms, BATCH, result);
        for (; first + BATCH <= size; first += BATCH) {
            uint64_t any = 0;
            _Pragma("GCC unroll 4") for (size_t k = 0; k < BATCH; k++) {
                if constexpr (Join::IS_ORDERED) any |= bits_of(terms[k] = term(first, k));
                else Join::join(terms[k], double(term(first, k)));
            }
            if (any << 1) result = join_batch<Join>(result, terms);  // zeros change no sum
        }
        if constexpr (!Join::IS_ORDERED) result = join_batch<Join>(result, terms);
    }
    _Pragma("GCC unroll 1") for (size_t k = 0; k < (size - first) % BATCH; k++) Join::join(result, term(first, k));
    return result;
}

typedef double Four __attribute__((vector_size(32), aligned(8), may_alias));
typedef double Two __attribute__((vector_size(16), aligned(8), may_alias));

// All-to-all synapses, as a matrix with a row for each source. Neighbouring targets are summed side
// by side, in registers, over a band of rows.
template <typename Join, typename Term> INLINE void matrix(double* target, size_t rows, size_t columns, Term term) {
    const size_t band = columns > 64 ? 8 : rows;
    for (size_t top = 0; top < rows; top += band) {
        const size_t bottom = std::min(rows, top + band);
        auto four = [&](size_t row, size_t k) INLINED {
            return Four{term(row, k), term(row, k + 1), term(row, k + 2), term(row, k + 3)};
        };
        size_t k = 0;
        for (; k + 8 <= columns; k += 8) {
            Four left = *(Four*)(target + k), right = *(Four*)(target + k + 4);
            for (size_t row = top; row < bottom; row++) Join::join(left, four(row, k)), Join::join(right, four(row, k + 4));
            *(Four*)(target + k) = left, *(Four*)(target + k + 4) = right;
        }
        for (; k + 2 <= columns; k += 2) {
            Two pair = *(Two*)(target + k);
            for (size_t row = top; row < bottom; row++) Join::join(pair, Two{term(row, k), term(row, k + 1)});
            *(Two*)(target + k) = pair;
        }
        if (k < columns)
            for (size_t row = top; row < bottom; row++) Join::join(target[k], term(row, k));
    }
}

// Advance a grid of units, each of which hears only its row's and its column's inputs.
//
// A unit rests if all its variables are zero. In a row whose inputs are zero too, its fate depends
// on its column alone, which `wakes` computes once for all such rows. So most units need no update.
template <typename Advance, typename Wakes, typename Hears, typename Stirs>
INLINE void sweep(Columns& awake, size_t rows, size_t columns, bool units_are_alike,
                  Advance advance, Wakes wakes, Hears row_hears, Stirs stirs) {
    bool may_skip = units_are_alike && columns > 2 * Columns::GRAIN;
    uint64_t* const marks = may_skip ? awake.marks_for(columns) : nullptr;
    if (may_skip) {
        INDEPENDENT for (size_t column = 0; column < columns; column++) marks[column] = wakes(column);
        may_skip = awake.gather();
    }
    const Columns::Run whole{0, columns};
    for (size_t row = 0; row < rows; row++) {
        const Columns::Run *run = &whole, *end = run + 1;
        if (may_skip && !row_hears(row)) {
            uint64_t missed = 0;
            for (size_t column = 0; column < columns; column++) missed |= stirs(row * columns + column) & ~marks[column];
            if (missed) {
                for (size_t column = 0; column < columns; column++) marks[column] |= stirs(row * columns + column);
                may_skip = awake.gather();
            }
            run = awake.runs.data(), end = run + awake.runs.size();
        }
        for (; run < end; run++) advance(row, run->begin, run->end);
    }
}

}  // namespace live
