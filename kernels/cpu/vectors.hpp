// What a kernel on vectors needs besides its loops: upkeep of index lists, and starting and pausing.

namespace lazygb {

// Make the index list hold each entry exactly once.
LAZYGB_CALL inline void ensure_list(Vector& v, Control& control) {
  if (v.listed != kNoList && !v.is_list_stale) return;
  Word* bits = v.bits;
  i32* list = v.list;
  i64 count = 0;
  if (v.listed == kNoList) {
    const i64 words = words_for(v.size);
    for (i64 w = 0; w < words; ++w)
      for (Word rest = bits[w]; rest; rest &= rest - 1) list[count++] = i32(w * kWordBits + lowest_bit(rest));
    control.visits += words;
  } else {  // clear each bit as it is met, which drops repeats, and then set them again
    for (i64 k = 0, listed = v.listed; k < listed; ++k) {
      const i32 i = list[count] = list[k];
      count += test(bits, i);
      bits[word_of(i)] &= ~bit_of(i);
    }
    for (i64 k = 0; k < count; ++k) bits[word_of(list[k])] |= bit_of(list[k]);
    control.visits += v.listed;
  }
  v.listed = count;
  v.is_list_stale = false;
}

// Empty a recycled buffer, in time proportional to what it held.
LAZYGB_CALL inline void clear(Vector& v, Control& control) {
  const i64 words = words_for(v.size), listed = v.listed;
  if (v.nvals && listed != kNoList && listed < words / 2) {
    Word* bits = v.bits;
    for (i64 k = 0; k < listed; ++k) bits[word_of(v.list[k])] = 0;
    control.visits += listed;
  } else if (v.nvals) {
    __builtin_memset(v.bits, 0, words * sizeof(Word));
    control.visits += words;
  }
  v.nvals = v.listed = v.is_list_stale = 0;
}

// Write an iso vector's one value out at each entry, for a kernel that reads values by position.
template <class T> LAZYGB_CALL void expand_iso(Vector& v, Control& control) {
  if (!v.is_iso) return;
  const T value = load<T>(v.values, 0);
  if (v.nvals > list_limit(v.size)) {
    for (i64 i = 0, size = v.size; i < size; ++i) save(v.values, i, value);
  } else {
    ensure_list(v, control);
    for (i64 k = 0; k < v.listed; ++k) save(v.values, v.list[k], value);
  }
  v.is_iso = false;
}

// Run statements that change the kernel's arguments. On CUDA, one thread of each block does.
template <class Update> LAZYGB_INLINE void once(const Update& update) { update(); }

LAZYGB_INLINE void begin(Control& control) {
  if (!control.resume) control.edges = control.visits = control.bad_list = 0;
  control.logged = 0;
  control.status = kDone;
  if (control.log) control.clock = nanoseconds();
}

// A loop returns to Python five times a second, or when its log is full, so that Ctrl-C is noticed.
struct Timeslice {
  i64 end;

  explicit Timeslice(i64 length = 200'000'000) : end(nanoseconds() + length) {}
  LAZYGB_INLINE bool is_over(Control& control, i64 resume, i64 log_records) const {
    if (nanoseconds() < end && (!control.log || control.logged + log_records <= control.log_capacity)) return false;
    control.status = kPaused;
    control.resume = resume;
    return true;
  }
};

}  // namespace lazygb
