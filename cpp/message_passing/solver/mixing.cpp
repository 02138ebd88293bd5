// Anderson acceleration. To mix is to replace the newest iterate by the combination of the last few
// that has the least residual.

#include "message_passing/solver/mixing.hpp"

#include <array>
#include <numeric>

namespace cascadence {
namespace {

class Mixer {
 public:
  static constexpr int kDepth = 4;  // iterates kept; more save less than their memory traffic costs

  // No mixed value is put below the floor.
  Mixer(const State& start, const State& floor, Context& context);

  // `state` is the result of iterating from the previous mixture, or at first from the start.
  // Replaces it by the next mixture, and returns the squared norm of that step.
  double mix(State& state);

 private:
  using Weights = std::array<double, kDepth>;

  // The inner products for the least-squares problem: each stored change of step with the newest
  // change and with the step, and the step with itself.
  struct Products {
    Weights with_change{}, with_step{};
    double step = 0;

    Products& operator+=(const Products& other);
  };

  Products record(const State& state, int position);
  Weights solve(const Weights& with_step) const;

  const State& floor_;
  Context& context_;
  int64_t mixed_ = 0;
  State start_;  // of the present step
  // These are differences of states, so single precision is enough. A step goes from a start to the
  // result of iterating, and a jump from that result to the next start.
  Buffer<float> step_, jump_;
  std::array<Buffer<float>, kDepth> step_changes_, result_changes_;
  std::array<Weights, kDepth> gram_{};
};

// Copies the start, and zeroes the history of steps.
Mixer::Mixer(const State& start, const State& floor, Context& context)
    : floor_(floor),
      context_(context),
      start_(floor.size()),
      step_(floor.size()),
      jump_(floor.size()) {
  for (int j = 0; j < kDepth; ++j) {
    step_changes_[j].resize(floor.size());
    result_changes_[j].resize(floor.size());
  }
  context.for_ranges(std::ssize(floor), kDepth * std::ssize(floor),
                     [&](int64_t begin, int64_t end) {
                       std::copy_n(&start[begin], end - begin, &start_[begin]);
                       const auto clear = [&](Buffer<float>& values) {
                         std::fill_n(&values[begin], end - begin, 0.0f);
                       };
                       clear(step_), clear(jump_);
                       for (int j = 0; j < kDepth; ++j)
                         clear(step_changes_[j]), clear(result_changes_[j]);
                     });
}

Mixer::Products& Mixer::Products::operator+=(const Products& other) {
  for (int j = 0; j < kDepth; ++j) {
    with_change[j] += other.with_change[j];
    with_step[j] += other.with_step[j];
  }
  step += other.step;
  return *this;
}

// Stores how the step and its result differ from the previous ones, at `position` in the ring
// buffer.
Mixer::Products Mixer::record(const State& state, int position) {
  // Short sums in single precision, which fill a vector register and stay in the cache.
  constexpr int64_t kChunk = 512;
  const auto dot = [](const float* a, const float* b, int64_t size) {
    float sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int64_t i = 0; i < size; ++i) sum += a[i] * b[i];
    return sum;
  };
  const float known = mixed_ > 0;  // the first step has none before it
  return context_.sum_ranges(
      std::ssize(state), kDepth * std::ssize(state), [&](int64_t begin, int64_t end) {
        [[maybe_unused]] const FlushDenormals flush;
        Products sums;
        for (; begin < end; begin += kChunk) {
          const int64_t size = std::min(kChunk, end - begin);
          float *const step = &step_[begin], *const change = &step_changes_[position][begin];
          float* const result_change = &result_changes_[position][begin];
#pragma omp simd
          for (int64_t i = 0; i < size; ++i) {
            const auto moved = static_cast<float>(state[begin + i] - start_[begin + i]);
            change[i] = known * (moved - step[i]);
            result_change[i] = known * (moved + jump_[begin + i]);
            step[i] = moved;
          }
          for (int j = 0; j < kDepth; ++j) {
            sums.with_change[j] += dot(&step_changes_[j][begin], change, size);
            sums.with_step[j] += dot(&step_changes_[j][begin], step, size);
          }
          sums.step += dot(step, step, size);
        }
        return sums;
      });
}

// Solves the normal equations by Gaussian elimination. A stored change that is nearly a linear
// combination of the others gets weight 0.
Mixer::Weights Mixer::solve(const Weights& with_step) const {
  constexpr double kIndependent = 1e-5;  // well above the rounding of the products
  auto rows = gram_;
  Weights right = with_step, weights{};
  const auto usable = [&](int j) { return rows[j][j] > kIndependent * gram_[j][j]; };
  for (int j = 0; j < kDepth; ++j) {
    for (int i = j + 1; usable(j) && i < kDepth; ++i) {
      const double factor = rows[i][j] / rows[j][j];
      for (int l = j; l < kDepth; ++l) rows[i][l] -= factor * rows[j][l];
      right[i] -= factor * right[j];
    }
  }
  for (int j = kDepth - 1; j >= 0; --j) {
    if (!usable(j)) continue;
    for (int l = j + 1; l < kDepth; ++l) right[j] -= rows[j][l] * weights[l];
    weights[j] = right[j] / rows[j][j];
  }
  return weights;
}

// Replaces `state`, the result of iterating from the last mixture, by the next mixture. Returns the
// squared norm of the step that the iteration took.
double Mixer::mix(State& state) {
  const int position = mixed_ % kDepth;
  const Products products = record(state, position);
  ++mixed_;
  for (int j = 0; j < kDepth; ++j)
    gram_[j][position] = gram_[position][j] = products.with_change[j];
  const Weights weights = solve(products.with_step);
  context_.for_ranges(std::ssize(state), kDepth * std::ssize(state),
                      [&](int64_t begin, int64_t end) {
                        [[maybe_unused]] const FlushDenormals flush;
                        // The sweeper never recomputes a value near 1, so a mere guess must stay
                        // below that.
                        constexpr double kBelowSettled = 1 - 1e-12;
#pragma omp simd
                        for (int64_t i = begin; i < end; ++i) {
                          float jump = 0;
                          for (int j = 0; j < kDepth; ++j)
                            jump -= static_cast<float>(weights[j]) * result_changes_[j][i];
                          const double result = state[i], least = floor_[i],
                                       most = result > kBelowSettled ? result : kBelowSettled;
                          const double mixed = result + jump < most ? result + jump : most;
                          state[i] = start_[i] = mixed > least ? mixed : least;
                          jump_[i] = static_cast<float>(start_[i] - result);
                        }
                      });
  return products.step;
}

}  // namespace

// Guesses the fixed point by iterating and mixing in turn, never below the lower bound `floor`. It
// ends when a step is `accuracy` times the norm of the start, or it stalls, or the budget is spent.
State guess_by_mixing(Sweeper& sweeper, State guess, const State& floor, double accuracy,
                      const Budget& budget, Context& context) {
  constexpr int kRoundsPerMix = 2;  // as good as one, at half the cost of mixing
  constexpr int kPatience = 8;  // it has stalled if so many mixtures fail to halve the squared step
  const double enough =
      accuracy * accuracy * std::inner_product(guess.begin(), guess.end(), guess.begin(), 0.0);
  Mixer mixer(guess, floor, context);
  double least = INFINITY;
  for (int stalled = 0; stalled < kPatience && least > enough && !budget.spent(sweeper);) {
    sweeper.wake_all();
    for (int i = 0; i < kRoundsPerMix && !budget.spent(sweeper); ++i) {
      sweeper.round(guess, {.settled = kNearlyCertain, .direction = Sweeper::Direction::either});
    }
    const double moved = mixer.mix(guess);
    stalled = moved < least / 2 ? 0 : stalled + 1;
    least = stalled ? least : moved;
  }
  return guess;
}

}  // namespace cascadence
