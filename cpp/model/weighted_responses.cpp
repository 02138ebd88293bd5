#include "model/weighted_responses.hpp"

#include <bit>
#include <numeric>
#include <utility>

#include "runtime/require.hpp"

namespace cascadence {
namespace {

// The least d <= `most` for which x d is an integer within rounding, or 0 if there is none. It
// tries the denominators of the continued fraction of x.
double denominator(double x, double most) {
  constexpr double kRounding = 2e-15;
  double rest = x - std::floor(x);
  for (double d = 1, before = 0; d <= most;) {
    if (std::abs(x * d - std::round(x * d)) <= kRounding * x * d) return d;
    const double term = std::floor(1 / rest);
    rest = 1 / rest - term;
    before = std::exchange(d, term * d + before);
  }
  return 0;
}

// The least common denominator of the shares, or 0 if it is too large to be of use.
Index common_units(std::span<const double> shares) {
  // Summing over integer weights takes time in proportion to this denominator.
  constexpr double kAlwaysAffordable = 2048, kPerInput = 32;
  const double most = std::clamp<double>(kPerInput * shares.size(), kAlwaysAffordable, kMaxNodes);
  double units = 1;
  for (const double share : shares) {
    units *= denominator(share * units, most / units);
    if (units == 0) break;
  }
  return static_cast<Index>(units);
}

// Writes the indices of the shares to `order`, roughly from small to large. It is a counting sort
// into classes that double in size, from an eighth of the mean share up.
void order_roughly(std::span<const double> shares, Index* order) {
  constexpr int kClasses = 8;
  const auto class_of = [&](double share) {
    const auto eighths = static_cast<uint64_t>(8 * share * shares.size());
    return std::min<int>(std::bit_width(eighths), kClasses - 1);
  };
  Index next[kClasses + 1] = {};
  for (const double share : shares) ++next[class_of(share) + 1];
  std::partial_sum(next, next + kClasses, next);
  for (Index i = 0; i < std::ssize(shares); ++i) order[next[class_of(shares[i])]++] = i;
}

}  // namespace

// Checks and stores each arc's share of its target's in-weight, and each node's response. Here
// `node_values` has the four numbers of each `ShareResponse`. If a response `jumps`, shares are
// rounded up to multiples of `kGrain`, so that their sums are exact.
WeightedResponses::WeightedResponses(const Graph& graph, std::span<const double> shares_of_arcs,
                                     std::span<const double> node_values,
                                     std::optional<Curve> curve, bool jumps)
    : graph_(graph),
      shares_(shares_of_arcs.begin(), shares_of_arcs.end()),
      curve_(std::move(curve)),
      jumps_(jumps),
      order_(shares_.size()) {
  require(std::ssize(shares_) == graph.num_arcs(), "each arc needs one share");
  require(std::ssize(node_values) == int64_t{kNodeValues} * graph.num_nodes(),
          "each node needs one response");
  nodes_.reserve(graph.num_nodes());
  for (Index node = 0; node < graph.num_nodes(); ++node) {
    const double* const values = &node_values[int64_t{kNodeValues} * node];
    const double low = values[0], high = values[1], floor = values[2], height = values[3];
    require(std::isfinite(low + high + floor + height) && low <= high && height >= 0,
            "a response must be finite and must not fall");
    const double slope = low < high ? 1 / (high - low) : 0;
    nodes_.push_back({low, high, slope, floor, height, curve_ ? &*curve_ : nullptr});

    double total = 0;
    for (const double share : shares(node)) {
      require(share > 0, "a share must be positive");
      total += share;
    }
    require(total < 1.001, "a node's shares exceed the whole");
    units_.push_back(common_units(shares(node)));
    order_roughly(shares(node), order_.data() + graph.in().offsets[node]);
  }
  if (!jumps) return;
  for (double& share : shares_) share = std::ceil(share / kGrain) * kGrain;
}

double WeightedResponses::steepness() const {
  if (jumps_) return INFINITY;
  double most = 0;
  for (Index node = 0; node < graph_.num_nodes(); ++node) {
    most = std::max(most, nodes_[node].slope * nodes_[node].height * graph_.degree(node));
  }
  return most * (curve_ ? curve_->steepness() : 1);
}

}  // namespace cascadence
