// Reading a matrix that has been edited since its CSR arrays were built. The rows that changed stand whole
// in arrays of their own, the patch. All other rows, and the indexes on them, are as they were.

namespace lazygb {

LAZYGB_INLINE bool is_patched(const Patch* patch, i32 row) { return patch && test(patch->marks, row); }

LAZYGB_INLINE void set_marks(const Patch* patch) {
  if (patch && patch->count && !test(patch->marks, i32(patch->rows[0])))
    for (i64 k = 0; k < patch->count; ++k) patch->marks[word_of(i32(patch->rows[k]))] |= bit_of(i32(patch->rows[k]));
}

// Where `log.offsets` has the start and the end of a row that the patch holds.
LAZYGB_INLINE i64 bounds_in(const Patch& patch, i32 row) { return 2 * first_at_least<i64>(patch.rows, 0, patch.count, row); }

// Whether a matvec can read the matrix this way round, or must first ask Python for it.
LAZYGB_INLINE bool has_side(const Matrix& matrix, bool transposed) {
  return matrix.sides[transposed]->offsets && (!matrix.patches[0] || matrix.patches[transposed]);
}

}  // namespace lazygb
