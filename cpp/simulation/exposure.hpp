#pragma once

#include <algorithm>
#include <array>

#include "model/response_table.hpp"
#include "model/weighted_responses.hpp"

// The rules of exposure for simulation: the integer amount that an active node gives to each
// follower (out-neighbour), and the amount that a node needs from its sources (in-neighbours) to
// adopt. Batches and single runs both use these.
//
// Thresholds are drawn by inverse transform sampling: a node has one uniform number u in each run,
// and its threshold is the least exposure at which its response F exceeds u.
namespace cascadence {

// Turns a uniform number into a node's threshold as a count: the least m with F(m) above it, or
// one more than the degree if there is none.
class CountDraw {
 public:
  CountDraw(const ResponseRow& f, Index degree)
      : f_(&f),
        last_(std::min(f.saturation, degree)),
        first_(f[0] > 0 ? 0 : std::min(f.rise + 1, last_)),
        choices_(last_ - first_ + 1 + (f[last_] < 1)),
        never_(degree + 1) {
    if (f[last_] == 0) {
      first_ = never_;
      choices_ = 1;
    }
  }

  const ResponseRow& response() const { return *f_; }
  Index choices() const { return choices_; }
  // The possible thresholds are the `choices()` counts from `first()` on. One past `last()` means
  // that the node never adopts. `most()` is the highest result, which is then degree + 1.
  Index first() const { return first_; }
  Index last() const { return last_; }
  Index most() const { return first_ + choices_ - 1 > last_ ? never_ : last_; }

  Index operator()(double uniform) const { return (*this)(std::array{uniform})[0]; }

  // Draws several thresholds by binary searches in lockstep, with no branch to mispredict.
  template <std::size_t Size>
  std::array<Index, Size> operator()(const std::array<double, Size>& uniform) const {
    std::array<Index, Size> counts;
    counts.fill(first_);
    for (Index span = choices_; span > 1; span -= span / 2) {
      const Index half = span / 2;
      for (std::size_t i = 0; i < Size; ++i) {
        counts[i] += half & -static_cast<Index>((*f_)[counts[i] + half - 1] <= uniform[i]);
      }
    }
    for (Index& count : counts) count = count > last_ ? never_ : count;
    return counts;
  }

 private:
  const ResponseRow* f_;
  Index last_, first_, choices_, never_;
};

// Turns a uniform number into a node's threshold on a weighted network. The threshold is a share of
// the node's in-weight, in fixed point: `kWhole` stands for all of it.
template <class Amount>
class AmountDraw {
 public:
  static constexpr double kWhole = sizeof(Amount) == 8 ? 1 / WeightedResponses::kGrain : 0x1p30;

  explicit AmountDraw(const ShareResponse& f) : f_(f), at_rest_(f(0)) {}

  // 1 if the threshold is the same for every uniform number, and 2 if it is random.
  Index choices() const {
    const double top = f_(kNever);
    const bool random = (at_rest_ > 0 && at_rest_ < 1) || (top > 0 && (top < 1 || !f_.is_step()));
    return random ? 2 : 1;
  }

  Amount operator()(double uniform) const { return to_amount(uniform, f_.inverse(uniform)); }

  // Draws several thresholds. For a step or a ramp the loop has no branch, and is vectorised.
  template <std::size_t Size>
  CASCADENCE_KERNEL void operator()(const double (&uniform)[Size],
                                    Amount* __restrict amounts) const {
    if (f_.curve) {
      for (std::size_t i = 0; i < Size; ++i) amounts[i] = (*this)(uniform[i]);
    } else {
      for (std::size_t i = 0; i < Size; ++i) {
        amounts[i] = to_amount(uniform[i], f_.straight_inverse(uniform[i]));
      }
    }
  }

 private:
  // A threshold's share in fixed point. It is 0 only for a node that adopts with no active source.
  CASCADENCE_KERNEL Amount to_amount(double uniform, double share) const {
    const double amount = std::ceil((share < kNever ? share : kNever) * kWhole);
    const double at_least_one = amount > 1 ? amount : 1;
    return static_cast<Amount>(uniform < at_rest_ ? 0 : at_least_one);
  }

  // A share that no node receives, even with all weights rounded up. Times `kWhole` it still fits.
  static constexpr double kNever = 1.9;

  ShareResponse f_;
  double at_rest_;  // F(0), the response with no active source
};

// The rule of an unweighted network: each active source gives 1.
class CountRule {
 public:
  using Amount = int32_t;

  CountRule(const Graph& graph, const ResponseTable& responses)
      : graph_(&graph), responses_(&responses) {
    responses.require_fits(graph);
  }

  const Graph& graph() const { return *graph_; }
  const ResponseTable& responses() const { return *responses_; }
  // Whether the node may adopt with no active source.
  bool starts_alone(Index node) const { return (*responses_)[node][0] > 0; }
  CountDraw draw_of(Index node) const { return draw_of(node, graph_->degree(node)); }
  CountDraw draw_of(Index node, Index degree) const { return {(*responses_)[node], degree}; }

  // Converts an amount of exposure to a number of neighbours.
  double in_neighbours(Index, Amount amount) const { return amount; }
  Amount along(Index) const { return 1; }  // what an arc of `Graph::out` gives

  // These call visit(neighbour, amount).
  template <class Visit>
  void for_followers(Index node, Visit visit) const {
    for (const Index follower : graph_->out()[node]) visit(follower, Amount{1});
  }
  template <class Visit>
  void for_sources(Index node, Visit visit) const {
    for (const Index source : graph_->in()[node]) visit(source, Amount{1});
  }

 private:
  const Graph* graph_;
  const ResponseTable* responses_;
};

// The rule of a weighted network: each active source gives its share of the follower's in-weight,
// rounded up in fixed point. With 64-bit amounts, a sum that equals a threshold exactly meets it.
template <class Integer>
class WeightRule {
 public:
  using Amount = Integer;
  using Draw = AmountDraw<Amount>;

  // Whether this integer type is wide enough: rounding the shares must change no response by more
  // than ten million runs could detect.
  static bool is_fine_enough(const WeightedResponses& responses) {
    constexpr double kUnnoticed = 1e-4;
    return responses.steepness() / Draw::kWhole <= kUnnoticed;
  }

  explicit WeightRule(const WeightedResponses& responses)
      : responses_(responses), amounts_(graph().num_arcs()) {
    Buffer<Index> next = graph().out().offsets;
    for (Index node = 0; node < graph().num_nodes(); ++node) {
      for_sources(node, [&](Index source, Amount amount) { amounts_[next[source]++] = amount; });
    }
  }

  const Graph& graph() const { return responses_.graph(); }
  bool starts_alone(Index node) const { return responses_[node](0) > 0; }
  Draw draw_of(Index node) const { return Draw(responses_[node]); }
  // Converts an amount of exposure to a number of neighbours of mean weight.
  double in_neighbours(Index node, Amount amount) const {
    return std::ceil(amount / Draw::kWhole * graph().degree(node));
  }
  Amount along(Index arc) const { return amounts_[arc]; }

  template <class Visit>
  void for_followers(Index node, Visit visit) const {
    const Amount* amount = amounts_.data() + graph().out().offsets[node];
    for (const Index follower : graph().out()[node]) visit(follower, *amount++);
  }
  template <class Visit>
  void for_sources(Index node, Visit visit) const {
    const double* share = responses_.shares(node).data();
    for (const Index source : graph().in()[node]) {
      visit(source, static_cast<Amount>(std::ceil(*share++ * Draw::kWhole)));
    }
  }

 private:
  const WeightedResponses& responses_;
  Buffer<Amount> amounts_;  // in the order of `Graph::out`
};

}  // namespace cascadence
