// What a kernel is called with, on the CPU and on CUDA. Every field is eight bytes wide, and
// `frame.py` has the same layouts in Python.

namespace lazygb {

#ifdef __CUDACC__
using Word = u32;  // a warp's ballot
constexpr bool kHasSpareRoom = false;  // see rows.hpp
#else
using Word = u64;
constexpr bool kHasSpareRoom = true;
#endif
constexpr int kWordBits = 8 * sizeof(Word);
constexpr Word kAllBits = ~Word(0);
constexpr i64 kNoList = -1;

// A bitmap, values by position, and an index list that is made only when something walks it.
struct Vector {
  i64 size, nvals;
  Word* bits;
  void* values;
  i32* list;       // unsorted
  i64 listed;      // its length, or kNoList
  i64 is_loose;    // since an entry was deleted, it may hold stale or repeated indices
  i64 is_compact;  // all values are equal, and only values[0] is set
  // What is known about its set of positions: see facts.hpp.
  i64 stamp, parts[2], boundary_under, boundary_of;
  i64 lookups;  // by value, since it last changed: see lookup.hpp
};

// Each short row of a matrix again, padded to one length, for the CPU's push: see indexes.hpp.
struct Heads {
  void* records;  // null if the rows are not short
  i64 is_built, pushes;
};

// A matrix in CSR, one way round.
struct Rows {
  void* offsets;  // null until something needs the matrix this way round
  i32* columns;
  void* values;
  Word* nonempty;  // this and the next are filled in by the first pull that can use them
  i32* hubs;       // each row's neighbour of highest degree
  i64 has_nonempty, has_hubs;
  Heads heads[2];  // without the values, and with them
};

struct Matrix {
  i64 id, nvals;
  Rows* sides[2];  // as stored, and transposed
};

// An unsigned integer as wide as T.
template <class T>
using BitsOf = typename Choose<sizeof(T) >= 4, typename Choose<sizeof(T) == 8, u64, u32>::type,
                               typename Choose<sizeof(T) == 2, u16, u8>::type>::type;

struct Scalar {
  u64 bits;
  i64 present;

  template <class T> LAZYGB_INLINE T get() const {
    if constexpr (is_same<T, bool>) return u8(bits) != 0;
    else return bit_cast<T>(BitsOf<T>(bits));
  }
  template <class T> LAZYGB_INLINE void set(bool is_present, T value) {
    present = is_present;
    bits = bit_cast<BitsOf<T>>(value);
  }
};

enum Direction : i64 { kPush, kPull, kByEdges, kByDensity };

struct Policy {
  Direction direction;
  double switchpoint;
};

// One matvec, as the profile reports it.
struct LogRecord {
  i64 direction, frontier, edges, ticks, reused_operand;
};

enum Status : i64 { kDone, kNeedsTranspose, kPaused };

struct Control {
  i64 threads;
  i64 may_ask;  // for a transpose. If not, it makes do with the side that there is
  LogRecord* log;
  i64 log_capacity, logged, edges, visits, clock;
  Status status;
  i64 missing_matrix;  // the id of the one whose transpose it needs
  i64 resume;          // the stage to start from
};

template <int Vectors, int Matrices, int Scalars, int Products> struct FrameOf {
  Control control;
  Vector* vectors[Vectors];
  Matrix* matrices[Matrices];
  Scalar scalars[Scalars];
  Policy policies[Products];
};

// A vector that a stage writes.
struct Store {
  Vector* vector;
  bool is_iso;
  Vector *part, *other_part;  // not null if its positions are the union of these two's
};

// A bool is kept as a byte, since the leftovers at an absent position need not be 0 or 1.
template <class T> using InMemory = typename Choose<is_same<T, bool>, u8, T>::type;

template <class T> LAZYGB_INLINE T load(const void* values, i64 index) {
  return T(static_cast<const InMemory<T>*>(values)[index]);
}
template <class T> LAZYGB_INLINE void save(void* values, i64 index, T value) {
  static_cast<InMemory<T>*>(values)[index] = value;
}

// A value that the stage may not need. The array is then not touched, and may hold only one.
template <bool IsRead, class T> LAZYGB_INLINE T load_if(const void* values, i64 index) {
  return IsRead ? load<T>(values, index) : T();
}

LAZYGB_INLINE void swap(Vector*& a, Vector*& b) {
  Vector* const first = a;
  a = b, b = first;
}

LAZYGB_INLINE i64 words_for(i64 size) { return (size + kWordBits - 1) / kWordBits; }
LAZYGB_INLINE u32 word_of(i32 index) { return u32(index) / kWordBits; }
LAZYGB_INLINE u32 place_of(i32 index) { return u32(index) % kWordBits; }
LAZYGB_INLINE Word bit_of(i32 index) { return Word(1) << place_of(index); }
LAZYGB_INLINE bool test(const Word* bits, i32 index) { return bits[word_of(index)] >> place_of(index) & 1; }

// The bits of a word that stand for positions within the size.
LAZYGB_INLINE Word within(i64 size, i64 word) {
  const i64 left = size - word * kWordBits;
  return left >= kWordBits ? kAllBits : (Word(1) << left) - 1;
}

// The first place from `begin` to `end` whose value is at least `value`, or `end`.
template <class T> LAZYGB_INLINE i64 first_at_least(const T* sorted, i64 begin, i64 end, T value) {
  if (begin == end || sorted[begin] >= value) return begin;
  if (sorted[end - 1] < value) return end;
  for (i64 length = end - begin; length > 1; length -= length / 2)
    begin += sorted[begin + length / 2] < value ? length / 2 : 0;
  return begin + 1;
}

enum Combine { kAdd, kMin, kMax, kAny, kOther };  // what a monoid does, if it is one of the usual

// The running sums of a stage's reductions, one for each monoid.
template <class... Monoids> struct Totals {
  LAZYGB_INLINE void merge(const Totals&) {}
  LAZYGB_INLINE void write(Scalar* const*) const {}
  template <class Visit> LAZYGB_INLINE void for_each(const Visit&, int = 0) {}
};

template <class Monoid, class... Others> struct Totals<Monoid, Others...> {
  using Add = Monoid;
  typename Monoid::T value = Monoid::neutral();
  bool present = false;
  Totals<Others...> others;

  template <int K, class T> LAZYGB_INLINE void add(bool is_present, T term) {
    if constexpr (K > 0) {
      others.template add<K - 1>(is_present, term);
    } else {
      value = is_present ? Monoid::combine(value, term) : value;
      present |= is_present;
    }
  }
  // The same term `count` times over, for the monoids that can do it in one go.
  template <int K, class T> LAZYGB_INLINE void add_many(i64 count, T term) {
    if constexpr (K > 0) others.template add_many<K - 1>(count, term);
    else add<0>(count > 0, Monoid::kIsIdempotent ? term : multiply(term, T(count)));
  }
  LAZYGB_INLINE void merge(const Totals& more) {
    add<0>(more.present, more.value);
    others.merge(more.others);
  }
  LAZYGB_INLINE void write(Scalar* const* scalars) const {
    if (scalars[0]) scalars[0]->set(present, value);
    others.write(scalars + 1);
  }
  template <class Visit> LAZYGB_INLINE void for_each(const Visit& visit, int k = 0) {
    visit(*this, k);
    others.for_each(visit, k + 1);
  }
  // Move sum K into a row's place in a vector, whose presences are here a byte each.
  template <int K> LAZYGB_INLINE void end_row(const Vector& v, i32 row) {
    if constexpr (K > 0) {
      others.template end_row<K - 1>(v, row);
    } else {
      save(v.bits, row, present), save(v.values, row, value);
      value = Monoid::neutral(), present = false;
    }
  }
};

}  // namespace lazygb
