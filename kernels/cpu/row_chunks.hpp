// Dividing a matrix stage's rows into chunks, sharing those among workers, and joining what they wrote.
//
// Each chunk is given room in the outputs for the most entries that it could have. A worker that goes on
// to the very next chunk carries on writing where it stopped, so spare room is seldom touched, and one
// worker alone leaves no gap.

#define LAZYGB_RARE LAZYGB_CALL __attribute__((cold))  // optimised for size, which keeps the compile short

namespace lazygb {

constexpr i64 kLeftEntryWeight = 16;  // an entry of a product's left matrix stands for a row of terms
constexpr i64 kLeastChunkWeight = 4096;

LAZYGB_INLINE i64 output_offset(const Rows& out, const Job& job, i64 row) {
  return job.is_wide ? offset_of<true>(out, row) : offset_of<false>(out, row);
}
LAZYGB_INLINE void set_output_offset(void* offsets, bool is_wide, i64 row, i64 place) {
  if (is_wide) save(offsets, row, place);
  else save(offsets, row, i32(place));
}

// The entries that a set of stored sources has before a row.
template <u64 Sources, class Stage> LAZYGB_INLINE i64 entries_before(const AtEntry<Stage, false>& at, i64 row) {
  i64 entries = 0;
  for (int k = 0; k < Stage::kSources; ++k)
    if (Sources >> k & 1) entries += at.offset(k, row);
  return entries;
}

LAZYGB_INLINE bool is_cancelled(const Job& job) { return __atomic_load_n(&job.is_cancelled, __ATOMIC_RELAXED); }

// Chunks have about equal weights. They do not depend on the number of workers.
template <class Weight> LAZYGB_CALL void cut_rows(Job& job, bool has_product, const Weight& weight_before) {
  const i64 share = maximum(has_product ? kLeftEntryWeight : kLeastChunkWeight, weight_before(job.rows) / kMaxChunks + 1);
  job.chunks = 0;
  for (i64 row = 0; row < job.rows; job.cuts[++job.chunks] = ++row) {
    const i64 goal = weight_before(row) + share;
    for (i64 length = job.rows - row; length > 1; length -= length / 2)
      row += weight_before(row + length / 2) < goal ? length / 2 : 0;
  }
}

// Set where each chunk's room starts. `room(worker, first row, end row, affordable)` may stop counting early.
template <class Room> LAZYGB_INLINE void make_room(Job& job, i64 workers, const Room& room) {
  i64 next = 0, counted = 0;
  in_parallel(int(workers), workers, [&](int worker) {
    for (i64 chunk; (chunk = __atomic_fetch_add(&next, 1, __ATOMIC_RELAXED)) < job.chunks;) {
      const i64 affordable = job.max_entries - __atomic_load_n(&counted, __ATOMIC_RELAXED);
      job.starts[chunk + 1] = room(worker, job.cuts[chunk], job.cuts[chunk + 1], affordable);
      __atomic_fetch_add(&counted, job.starts[chunk + 1], __ATOMIC_RELAXED);
    }
  });
  for (int chunk = 0; chunk < job.chunks; ++chunk) job.starts[chunk + 1] += job.starts[chunk];
}

// Hands out each chunk once.
struct Claims {
  bool is_taken[kMaxChunks] = {};

  // The chunk `wanted` if it is free, or else the middle of the longest free stretch. -1 if none is left.
  LAZYGB_CALL int take(int wanted, int chunks) {
    while (wanted == chunks || __atomic_exchange_n(is_taken + wanted, true, __ATOMIC_RELAXED)) {
      int longest = 0;
      for (int chunk = 0, length = 0; chunk < chunks; ++chunk) {
        length = __atomic_load_n(is_taken + chunk, __ATOMIC_RELAXED) ? 0 : length + 1;
        if (length > longest) longest = length, wanted = chunk - (length - 1) / 2;
      }
      if (!longest) return -1;
    }
    return wanted;
  }
};

// Move one output's chunks together. Each was written from its place in `from` on.
LAZYGB_CALL inline void close_gaps(const Rows out, i64 value_bytes, const Job& job, const i64* from) {
  i64 to[kMaxChunks + 1];
  to[0] = 0;
  for (int chunk = 0; chunk < job.chunks; ++chunk)
    to[chunk + 1] = to[chunk] + output_offset(out, job, job.cuts[chunk + 1]) - from[chunk];
  for (int first = 0, end; first < job.chunks; first = end) {
    end = first + 1;
    if (from[first] == to[first]) continue;
    while (end < job.chunks && to[end + 1] <= from[first]) ++end;  // these overwrite nothing that has yet to move
    // Starting threads for each of many short stretches costs more than it saves, above all on a busy machine.
    in_parallel(end - first, 4 * (end - first) > job.chunks ? job.workers : 1, [&](int k) {
      const i64 chunk = first + k, count = to[chunk + 1] - to[chunk], gap = from[chunk] - to[chunk];
      u8* values = static_cast<u8*>(out.values);
      __builtin_memmove(out.columns + to[chunk], out.columns + from[chunk], count * sizeof(i32));
      __builtin_memmove(values + to[chunk] * value_bytes, values + from[chunk] * value_bytes, count * value_bytes);
      for (i64 i = job.cuts[chunk] + 1; i <= job.cuts[chunk + 1]; ++i)
        set_output_offset(out.offsets, job.is_wide, i, output_offset(out, job, i) - gap);
    });
  }
}

}  // namespace lazygb
