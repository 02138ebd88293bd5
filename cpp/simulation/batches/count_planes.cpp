#include "simulation/batches/count_planes.hpp"

#include <cstring>

// Draws one node's threshold, as a count of neighbours, in all runs of a batch, eight runs to a
// vector. Lane l of vector j belongs to run l * kVectors + j, so shifting bits into the lanes
// builds a bit plane with no shuffle.
//
// Invariant: the counts equal those of `CountDraw`. Only the leading 31 bits of each uniform number
// are compared. In the rare case that those do not settle some count, all are drawn again in full
// precision.
namespace cascadence {
namespace {

static_assert(std::endian::native == std::endian::little, "two lanes share each 64-bit number");

constexpr int kIntLanes = 8;
typedef uint64_t Longs __attribute__((vector_size(4 * kIntLanes)));
typedef int32_t Ints __attribute__((vector_size(4 * kIntLanes)));
typedef uint32_t Bits __attribute__((vector_size(4 * kIntLanes)));
typedef float Singles __attribute__((vector_size(4 * kIntLanes)));
typedef uint8_t Bytes __attribute__((vector_size(kIntLanes)));

template <class M>
class PlaneDraw {
 public:
  CASCADENCE_KERNEL PlaneDraw(const CountDraw& draw, const Random* levels)
      : draw_(draw), levels_(levels) {}

  // Draws the counts, and stores each less 1. A count of 0 becomes -1, so sign bits give `alone`.
  CASCADENCE_KERNEL void write(M* planes, M& alone) {
    if (!count_side_by_side()) count_one_by_one();
    for (Ints& count : counts_) {
      const Ints never = count > draw_.last();
      count = ((count & ~never) | (never & draw_.most())) - 1;
    }
    const int size = planes_for(draw_);
    for (int p = 0; p < size; p += 8) write_planes(p, std::min(size - p, 8), planes + p);
    constexpr int kSign = 31;
    alone = M{};
    if (draw_.first() == 0) write_planes(kSign, 1, &alone);
  }

 private:
  static constexpr int kVectors = M::kBlocks * kRuns / kIntLanes;
  static constexpr double kScale = 0x1p31;
  // Each value of F costs one pass over the vectors, and a linear stretch (ramp) about four in all.
  // So shorter ramps are not worth the formula, and beyond 64 passes a binary search is quicker.
  static constexpr Index kShortestRamp = 5, kMostPasses = 64;

  CASCADENCE_KERNEL Random stream_of(int lane) const {
    return levels_[lane * kVectors / kRuns].skip(lane * kVectors % kRuns);
  }

  // Fills `leading_` with the top 31 bits of each run's uniform number. The generator works in 64
  // bits, so even and odd lanes are computed apart and then interleaved.
  CASCADENCE_KERNEL void draw_leading_bits() {
    Longs even, odd;
    for (int i = 0; i < kIntLanes / 2; ++i) {
      even[i] = stream_of(2 * i).state();
      odd[i] = stream_of(2 * i + 1).state();
    }
    for (Ints& bits : leading_) {
      Longs low = even += Random::kIncrement, high = odd += Random::kIncrement;
      Random::mix_leading_bits(low);
      Random::mix_leading_bits(high);
      bits = reinterpret_cast<Ints>(low >> 33 | high >> 33 << 32);
    }
  }

  // Finds each run's count: `first`, plus how many of F(first) ... F(end - 1) its uniform number
  // reaches. Returns false if that would be slow, or if the leading bits leave a count ambiguous.
  CASCADENCE_KERNEL bool count_side_by_side() {
    const ResponseRow& f = draw_.response();
    const Index first = draw_.first(), end = first + draw_.choices() - 1;
    const Index ramp = std::max(f.ramp_begin, first);
    Index ramp_size = std::min(f.ramp_end + 1, end) - ramp;
    if (ramp_size < kShortestRamp) ramp_size = 0;
    if (end - first - ramp_size > kMostPasses) return false;
    draw_leading_bits();
    Ints ambiguous{};
    for (Ints& count : counts_) count = Ints{} + first;
    for (Index m = first; m < end; ++m) {
      if (m == ramp && ramp_size > 0) {
        add_ramp(f[m], (ramp_size - 1) / (f[m + ramp_size - 1] - f[m]), ramp_size, ambiguous);
        m += ramp_size - 1;
        continue;
      }
      const auto level = static_cast<int32_t>(f[m] * kScale);
      for (int j = 0; j < kVectors; ++j) {
        counts_[j] -= leading_[j] > level;
        ambiguous |= leading_[j] == level;
      }
    }
    int32_t any = 0;
    for (int l = 0; l < kIntLanes; ++l) any |= ambiguous[l];
    return any == 0;
  }

  // Adds to each count how many of `size` evenly spaced values of F its run's uniform number
  // reaches. They begin at `start`, and lie 1 / `density` apart. This is computed in single
  // precision with a margin on each side, and a count is ambiguous where the two sides differ.
  CASCADENCE_KERNEL void add_ramp(double start, double density, Index size, Ints& ambiguous) {
    constexpr double kSingleRounding = 0x1p-21;  // bounds the error of four float operations
    constexpr double kDensest = 0x1p20;  // from here on, floats cannot tell the values apart
    if (!(density < kDensest)) ambiguous |= 1;
    density = std::min(density, kDensest);
    const auto scale = static_cast<float>(density / kScale);
    const auto offset = static_cast<float>(1 - start * density);
    const auto margin = static_cast<float>((density + 1) * kSingleRounding);
    for (int j = 0; j < kVectors; ++j) {
      const Singles reached = __builtin_convertvector(leading_[j], Singles) * scale + offset;
      Ints count = __builtin_convertvector(reached - margin, Ints);
      ambiguous |= count ^ __builtin_convertvector(reached + margin, Ints);
      // Clamp the count to the range from 0 to `size`. A true comparison is a lane of all ones.
      count &= count > 0;
      counts_[j] += size + ((count - size) & (count < size));
    }
  }

  // The exact fallback: a binary search for each run, in double precision.
  CASCADENCE_KERNEL void count_one_by_one() {
    for (int l = 0; l < kIntLanes; ++l) {
      Random random = stream_of(l);
      std::array<double, kVectors> uniform;
      for (double& u : uniform) u = random.uniform();
      const std::array<Index, kVectors> counts = draw_(uniform);
      for (int j = 0; j < kVectors; ++j) counts_[j][l] = counts[j];
    }
  }

  // Transposes bits `first` to `first + size - 1` of all counts into bit planes; `size` is at most
  // 8. It gathers that byte of four counts into each lane, and then picks one bit of every byte.
  CASCADENCE_KERNEL void write_planes(int first, int size, M* planes) const {
    Bits bytes[8] = {};
    for (int j = 0; j < kVectors; ++j) {
      bytes[j % 8] |= (reinterpret_cast<Bits>(counts_[j]) >> first & 0xff) << (j / 8 * 8);
    }
    for (int p = 0; p < size; ++p) {
      Bits plane{};
      for (int j = 0; j < 8; ++j) plane |= (bytes[j] >> p & 0x01010101) << j;
      if constexpr (M::kBlocks == 1) {
        const Bytes packed = __builtin_convertvector(plane, Bytes);
        std::memcpy(&planes[p].bits, &packed, sizeof(M));
      } else {
        std::memcpy(&planes[p].bits, &plane, sizeof(M));
      }
    }
  }

  const CountDraw& draw_;
  const Random* levels_;
  Ints leading_[kVectors], counts_[kVectors];
};

}  // namespace

template <class M>
void draw_count_planes(const CountDraw& draw, const Random* levels, Isa isa, M* planes, M& alone) {
  with_isa(isa, [&]() CASCADENCE_INLINE {
    if (draw.choices() > 1) return PlaneDraw<M>(draw, levels).write(planes, alone);
    const Index count = draw.first();
    for (int p = 0; p < planes_for(draw); ++p) planes[p] = (count - 1) >> p & 1 ? ~M{} : M{};
    alone = count == 0 ? ~M{} : M{};
  });
}

template void draw_count_planes(const CountDraw&, const Random*, Isa, NarrowMask*, NarrowMask&);
template void draw_count_planes(const CountDraw&, const Random*, Isa, WideMask*, WideMask&);

}  // namespace cascadence
