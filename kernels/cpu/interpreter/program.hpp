// Running the stages of a kernel on vectors, as the function `run` of a generated kernel does.

namespace lazygb {

constexpr i64 kShortTimeslice = 20'000'000;  // nanoseconds: a pause is Python's chance to change to a compiled kernel

// `IndexList` for any type of integer.
struct AnyIndexList : IndexList<i64> {
  i64 width;
  bool is_signed;

  AnyIndexList(Vector& v, const ReindexCode& code)
      : IndexList(v, code.skips_gaps, int(code.list_number)), width(code.indices.width), is_signed(code.is_signed) {}
  LAZYGB_INLINE i64 given(i64 k) const {
    k &= mask;
    if (width == 8) return load<i64>(values, k);
    if (width == 4) return is_signed ? load<i32>(values, k) : i64(load<u32>(values, k));
    if (width == 2) return is_signed ? load<i16>(values, k) : i64(load<u16>(values, k));
    return is_signed ? load<i8>(values, k) : i64(load<u8>(values, k));
  }
  LAZYGB_INLINE i64 at(i64 k, i64 size) const {
    const i64 index = given(k), from_start = index + (is_signed && index < 0 ? size : 0);
    return u64(from_start) < u64(size) ? from_start : -1;
  }
};

template <class Indices> void reindex_by(const ReindexCode& code, Words words, const Indices& indices) {
  Vector &out = words.vector(code.target.word), &source = words.vector(code.source_word);
  const auto move = [&](auto gather, auto scatter) { (code.scatters ? scatter : gather)(out, source, indices, words.control()); };
  if (code.is_iso) {
    move(gather<u8, kIsoValues, Indices>, scatter<u8, kIsoValues, Indices>);
    __builtin_memcpy(out.values, source.values, code.target.width);
  } else {
    with_width(code.target.width, [&](auto type) {
      move(gather<decltype(type), kValuesByPosition, Indices>, scatter<decltype(type), kValuesByPosition, Indices>);
    });
  }
}

inline void sum_groups(const ReindexCode& code, Words words) {
  Vector &out = words.vector(code.target.word), &source = words.vector(code.source_word);
  const auto merge = [&](int count, const i32* targets, const void* terms, i32* added) {
    return code.add.merge(code.add, count, targets, terms, out.bits, out.values, added);
  };
  with_width(code.target.width, [&](auto type) {
    if (code.sums_lanes) sum_across_lanes<decltype(type)>(out, source, code.counts, merge, words.control());
    else sum_by_label<decltype(type)>(out, source, AnyIndexList(words.vector(code.indices.word), code), merge, words.control());
  });
}

inline void reindex(const ReindexCode& code, Words words) {
  if (code.add.merge) return sum_groups(code, words);
  if (code.step_word < 0) return reindex_by(code, words, AnyIndexList(words.vector(code.indices.word), code));
  reindex_by(code, words, Stride{value_of<i64>(words.scalar(code.indices.word)), value_of<i64>(words.scalar(code.step_word))});
}

// `scalars` has a word and a width for each.
LAZYGB_CALL inline void set_scalars(const Formula& formula, List<i64> scalars, Words words) {
  LAZYGB_REGISTERS(registers, formula, words, 1);
  for (i64 k = 0; k < scalars.count; k += 2)
    words.scalar(scalars[k]) = {bits_at(registers.result(k + 1), scalars[k + 1]), *registers.result(k)};
}

LAZYGB_CALL inline bool holds(const Formula& condition, Words words) {
  LAZYGB_REGISTERS(registers, condition, words, 1);
  return *registers.result(0);
}

LAZYGB_CALL inline bool run_sweep(const SweepCode& code, Words words, i64 resume) {
  if (code.product) return Matvec{code, *code.product, words}.run(resume);
  return sweep_vectors(code, words), true;
}

inline void interpret(const Program& program, Words words) {
  Control& control = words.control();
  const Timeslice timeslice(kShortTimeslice);
  begin(control);
  const Instruction* next = program.instructions.begin();
  if (control.resume) {
    while (next->resume != control.resume) ++next;
    next += next->action == kEnterLoop;
  } else {
    for (const Operand& each : program.expansions)
      with_width(each.width, [&](auto type) { expand_iso<decltype(type)>(words.vector(each.word), control); });
  }
  while (next != program.instructions.end()) {
    const Instruction& now = *next++;
    if (now.action == kSweep) {
      if (!run_sweep(*static_cast<const SweepCode*>(now.code), words, now.resume)) return;
    } else if (now.action == kReindex) {
      reindex(*static_cast<const ReindexCode*>(now.code), words);
    } else if (now.action == kSetScalars) {
      set_scalars(*static_cast<const Formula*>(now.code), now.words, words);
    } else if (now.action == kEnterLoop) {
      if (control.bad_list || !holds(*static_cast<const Formula*>(now.code), words)) next = program.instructions.begin() + now.jump;
      else if (timeslice.is_over(control, now.resume, program.matvecs)) return;
    } else {
      for (i64 k = 0; k < now.words.count; k += 2) {
        const i64 first = words.all[now.words[k]];
        words.all[now.words[k]] = words.all[now.words[k + 1]], words.all[now.words[k + 1]] = first;
      }
      next = program.instructions.begin() + now.jump;
    }
  }
}

LAZYGB_EXPORT int lazygb_interpret_vectors(const Program* program, i64* arguments) {
  interpret(*program, {arguments});
  return int(Words{arguments}.control().status);
}

}  // namespace lazygb
