#pragma once

#include <numeric>

#include "message_passing/equations/monotone_map.hpp"
#include "message_passing/equations/weighted_sums.hpp"

// The sums of eq. (20) and eq. (21), or their derivatives, for one node of a weighted network.
//
// Input i (a neighbour) is active with probability q_i, and then adds its share of the in-weight to
// a sum S. With `Parts` = 1 the kernel gives E[F(S)], and the same with each input left out. With 2
// it gives derivatives, by the dual numbers that count_kernel.hpp describes. S has up to 2^k
// values, so the first of these methods that applies is taken:
//
//   - a product, where only all inputs together move the response;
//   - F at the mean, where F is linear over all likely sums;
//   - enumeration of all subsets, or of those of each half (halves.hpp), where few inputs are
//     uncertain;
//   - convolution on a lattice (lattice.hpp). It is exact if the weights are small multiples of one
//     unit. Otherwise each weight is split between its two nearest points, so that its mean is
//     kept.
//
// Invariant: given a `Side`, a result that is not exact is a bound on that side of the exact one.
namespace cascadence {

template <class V, int Parts>
class WeightedKernel {
 public:
  // Entry i < k of `out` leaves input i out; with one part, entry k leaves none out.
  CASCADENCE_KERNEL WeightedKernel(const WeightedSums& sums, std::optional<Side> side, Index node,
                                   const double* q, const double* adjoints, Workspace& work,
                                   double* const* out)
      : sums_(sums),
        responses_(sums.responses()),
        side_(side),
        node_(node),
        f_(responses_[node]),
        shares_(responses_.shares(node).data()),
        k_(responses_.graph().degree(node)),
        units_(sums.way(node) == WeightedSums::Summation::units ? responses_.units(node) : 0),
        listed_(sums.most_listed(node)),
        q_(q),
        adjoints_(adjoints),
        work_(work),
        out_(out) {}

  // Picks the method, and writes the results to `out`.
  CASCADENCE_KERNEL void average() {
    summarise_inputs();
    const Index coins = Parts == 1 ? possible_ : k_, uncertain = possible_ - nearly_sure_;
    const bool exact = sums_.is_exact(node_);
    const int few_inputs = std::min(listed_, kFew);
    // Enumerating the uncertain inputs takes a further pass for each nearly sure one, so both
    // count.
    const bool few = uncertain == 0 || (uncertain <= few_inputs &&
                                        int64_t{nearly_sure_} << uncertain <= 1 << few_inputs);
    if (!exact && needs_all()) return average_as_product();
    if (average_on_line()) {
      if (!exact) allow_for_the_unlikely();
      return;
    }
    if (sums_.way(node_) == WeightedSums::Summation::halves) return average_by_halves();
    // Enumerate all subsets, unless an exact lattice has fewer entries.
    if (coins <= listed_ && (units_ == 0 || 1 << coins <= (coins + 1) * int64_t{units_})) {
      return average_by_list(INFINITY);
    }
    if (Parts == 1 && units_ == 0 && few) {
      average_by_list(nearly_sure());
    } else {
      average_on_lattice();
    }
    if (units_ == 0) allow_for_the_unlikely();
  }

 private:
  using Kernel = LatticeKernel<V, Parts>;
  static constexpr int kFew = 12;  // the most uncertain inputs to enumerate beside sure ones
  // For a node whose lattice is inexact anyway, a tail of probability below e^-16 is ignored.
  static constexpr double kUnlikelyExponent = 16;
  static constexpr int64_t kMostEntries = 1 << 17;  // a larger table would not fit in the cache
  // A large convolution is split into a tree (see `by_tree`). A leaf takes inputs until their
  // largest sum reaches this many lattice points.
  static constexpr Index kLeafPoints = 96;
  // As the cap of a `LatticeKernel`: so high that no sums are lumped together.
  static constexpr Index kNoCap = 1 << 30;

  // The probability from which an input is treated as certainly active. The chance that any such
  // input is inactive is then at most `kUnlikely`.
  CASCADENCE_KERNEL double nearly_sure() const { return 1 - kUnlikely / k_; }

  // Finds the moments and the range of S, which decide the method.
  CASCADENCE_KERNEL void summarise_inputs() {
    const double sure = nearly_sure();
    for (Index i = 0; i < k_; ++i) {
      const double share = shares_[i], q = q_[i];
      mean_ += q * share;
      variance_ += q * (1 - q) * share * share;
      squares_ += share * share;
      total_share_ += share;
      lightest_ = std::min(lightest_, share);
      heaviest_ = std::max(heaviest_, share);
      sure_ += q == 1 ? share : 0;
      reach_ += q > 0 ? share : 0;
      possible_ += q > 0;
      nearly_sure_ += q >= sure;
      likely_ += q >= sure ? share : 0;
    }
  }

  // Whether S is too unlikely to lie `distance` beyond its mean to matter, by Bennett's inequality.
  // Always false for the small nodes whose sums are meant to be exact.
  CASCADENCE_KERNEL bool out_of_reach(double distance) const {
    if (sums_.is_exact(node_) && (units_ == 0 || k_ <= kMaxLaneDegree)) return false;
    return is_out_of_reach(distance / heaviest_, variance_ / (heaviest_ * heaviest_),
                           units_ > 0 ? kNegligibleExponent : kUnlikelyExponent);
  }

  // Whether S is at least `low`, surely or nearly so, even with `Parts` inputs left out.
  CASCADENCE_KERNEL bool stays_at_least(double low) const {
    const double spare = Parts * heaviest_;
    const double least = sums_.is_exact(node_) ? sure_ : likely_;
    return low <= 0 || least - spare >= low || out_of_reach(mean_ - spare - low);
  }
  // Whether S is below `high`, surely or nearly so, even with the input that a derivative turns on.
  CASCADENCE_KERNEL bool stays_below(double high) const {
    const double spare = (Parts - 1) * heaviest_;
    return high > 1 || reach_ + spare < high || out_of_reach(high - spare - mean_);
  }

  // Whether the response stays at F(0) unless every input is active.
  CASCADENCE_KERNEL bool needs_all() const { return total_share_ - lightest_ < f_.rise(); }

  // For `needs_all`: E[F(S)] is F(0) plus the rise times the product of all q. A message leaves an
  // input out, so it stays at F(0). The derivative in q_i is the rise times the other q.
  CASCADENCE_KERNEL void average_as_product() {
    const double rest = f_(0), rise = f_(total_share_) - rest;
    double product = rise;
    for (Index i = 0; i < k_; product *= q_[i++]) out_[0][i] = Parts == 1 ? rest : product;
    out_[0][k_] = rest + product;
    if constexpr (Parts == 2) {
      product = 1;
      for (Index i = k_ - 1; i >= 0; product *= q_[i--]) out_[0][i] *= product;
      std::fill_n(out_[1], k_ + 1, 0.0);
    }
  }

  // Corrects approximate results. Bounds are widened by the probability that was ignored. Then each
  // result is clamped between F at the least and at the greatest possible sum, so that an
  // impossible adoption keeps probability 0, and a certain one 1.
  CASCADENCE_KERNEL void allow_for_the_unlikely() {
    if (Parts == 2) return;
    constexpr double kAllowance =
        3 * kUnlikely;  // for both tails of the rounding noise, and those of S
    const double allowance = side_ == Side::above ? kAllowance : -kAllowance;
    for (Index i = 0; side_ && i <= k_; ++i) out_[0][i] += allowance;
    // With a `side_` the result must be a true bound, so only inputs with q = 1 count as certain.
    // Without one it is an estimate, and nearly sure inputs count too. Otherwise the estimate would
    // jump when q rounds to 1. The solver brackets the fixed point from below and from above, and
    // its two iterates could stay on either side of that jump and never meet.
    const double sure = side_ ? sure_ : likely_, certain = side_ ? 1 : nearly_sure();
    if (reach_ - heaviest_ > f_.rise() && sure < f_.saturation() && !side_) return;
    const double most = f_(reach_), least = f_(sure);
    for (Index i = 0; i < k_; ++i) {
      const bool spared = q_[i] == 0 || reach_ - shares_[i] >= f_.saturation();
      out_[0][i] = std::min(out_[0][i], spared ? most : f_(reach_ - shares_[i]));
      out_[0][i] = std::max(out_[0][i], q_[i] < certain ? least : f_(sure - shares_[i]));
    }
    out_[0][k_] = std::max(std::min(out_[0][k_], most), least);
  }

  // If F is constant or linear over all likely sums, then E[F(S)] = F(E[S]). Writes the results and
  // returns true in that case, and else returns false.
  CASCADENCE_KERNEL bool average_on_line() {
    const double rise = f_.rise(), saturation = f_.saturation();
    const bool saturated = stays_at_least(saturation);
    const bool is_flat = sums_.way(node_) == WeightedSums::Summation::mean && !f_.is_straight();
    if (saturated || is_flat || stays_below(rise)) {
      const double level = f_(saturated ? std::max(saturation, 1.0) : 0);
      for (int p = 0; p < Parts; ++p) std::fill_n(out_[p], k_ + 1, Parts == 1 ? level : 0);
      return true;
    }
    if (f_.curve || f_.is_step() || !stays_at_least(rise)) return false;
    if (!f_.ends_at_whole() && !stays_below(saturation)) return false;
    // Prefix and suffix sums leave each input out. Subtracting it from the total would lose digits.
    const auto term = [&](Index i) { return Parts == 1 ? q_[i] * shares_[i] : adjoints_[i]; };
    double* const others = out_[Parts - 1];
    double sum = 0;
    for (Index i = 0; i < k_; sum += term(i++)) others[i] = sum;
    others[k_] = std::exchange(sum, 0);
    for (Index i = k_ - 1; i >= 0; sum += term(i--)) others[i] += sum;
    if constexpr (Parts == 1) {
      respond(others, k_ + 1);
    } else {
      for (Index i = 0; i < k_; ++i) {
        const double derivative = f_.height * f_.slope * shares_[i];
        out_[0][i] = derivative;
        others[i] *= derivative;
      }
    }
    return true;
  }

  // Replaces each share by the response to it.
  CASCADENCE_KERNEL void respond(double* __restrict values, Index size) const {
    const ShareResponse f = f_;
    if (f.curve) {
      for (Index i = 0; i < size; ++i) values[i] = f(values[i]);
    } else {
      for (Index i = 0; i < size; ++i) values[i] = f.floor + f.height * f.position(values[i]);
    }
  }

  CASCADENCE_KERNEL Coin coin(Index i, Index shift, double split) const {
    return {q_[i], Parts == 2 ? adjoints_[i] : 0, split, shift, i};
  }

  // An input that is never active can be skipped, unless its derivative is wanted.
  CASCADENCE_KERNEL bool needs_coin(Index i) const { return Parts == 2 || q_[i] > 0; }

  // Stores E[F(S)]. That is also the result for each skipped input, since it adds nothing to S.
  CASCADENCE_KERNEL void finish(double with_all) {
    out_[0][k_] = with_all;
    for (Index i = 0; i < k_; ++i) out_[0][i] = needs_coin(i) ? out_[0][i] : with_all;
  }

  CASCADENCE_KERNEL void average_by_halves() {
    const std::size_t size = Halves::scratch_doubles(Parts, k_);
    if (work_.halves.size() < size) work_.halves.resize(size);
    sums_.halves(node_).template average<Parts>(responses_.shares(node_), f_, q_, adjoints_,
                                                work_.halves.data(), out_);
  }

  // Enumerates the subsets of the inputs with q below `sure`, and treats the rest as active. The
  // j-th such input moves 2^j lattice points, so that each point stands for one subset.
  CASCADENCE_KERNEL void average_by_list(double sure) {
    std::vector<Coin>& coins = work_.lattice.coins;
    coins.clear();
    double base = 0;
    for (Index i = 0; i < k_; ++i) {
      if (q_[i] >= sure) {
        base += shares_[i];
      } else if (needs_coin(i)) {
        coins.push_back(coin(i, 1 << coins.size(), 0));
      }
    }
    Kernel kernel(coins, kNoCap, work_.lattice);
    double* const g = kernel.integrand(0);
    // Fills `g` with F(start + the subset's shares), for each subset.
    const auto list_responses = [&](double start) __attribute__((always_inline)) {
      g[0] = start;
      for (const Coin& each : coins) {
        const double share = shares_[each.input];
        double* __restrict const with = g + each.shift;
        for (Index set = 0; set < each.shift; ++set) with[set] = g[set] + share;
      }
      respond(g, kernel.extent());
    };
    // Leaving out a sure input needs the distribution over all coins; else the last can be skipped.
    kernel.forward(coins.size() - (base == 0 && !coins.empty()));
    for (Index i = 0; base > 0 && i < k_; ++i) {
      if (q_[i] < sure) continue;
      list_responses(base - shares_[i]);
      out_[0][i] = std::inner_product(g, g + kernel.extent(), kernel.distribution(0), 0.0);
    }
    list_responses(base);
    finish(kernel.leave_one_out(out_));
  }

  // Puts the weights on a lattice, and convolves their distributions.
  CASCADENCE_KERNEL void average_on_lattice() {
    constexpr Index kPastAnyStep = 3;  // extra points, so that the table ends where F is flat
    const double points = units_ > 0 ? units_ : sums_.points_in_whole(node_, squares_);
    const Index size =
        static_cast<Index>(std::min(f_.saturation() * points, points + k_)) + kPastAnyStep;
    std::vector<Coin>& coins = work_.lattice.coins;
    coins.clear();
    Index splits = 0;
    double variance = 0;
    for (const Index i : responses_.lightest_first(node_)) {  // keeps the early rows short
      if (!needs_coin(i)) continue;
      const double position = std::min<double>(shares_[i] * points, size);
      const auto shift = static_cast<Index>(units_ > 0 ? position + 0.5 : position);
      const double split = units_ > 0 ? 0 : position - shift;
      coins.push_back(coin(i, shift, split));
      splits += split > 0;
      variance += q_[i] * split * (1 - split);
    }
    LatticeIntegrand& integrand = work_.integrand;
    integrand.prepare(f_, points, size, units_ > 0, responses_.jumps(), side_, splits, variance);
    const Index cap = whole_vectors(integrand.saturation() + 1);
    // An input that saturates F by itself must still do so where a bound has widened the table.
    for (Coin& each : coins) each.shift = each.shift == size ? cap : each.shift;
    const bool large = std::ssize(coins) > kLeafPoints && std::ssize(coins) * cap > kMostEntries;
    const LatticeCost cost(coins.size(), cap, points * std::sqrt(squares_), points);
    finish(large && cost.by_tree < cost.in_one_piece ? by_tree(coins) : in_one_piece(coins, cap));
  }

  // Convolves the inputs one after another, with all sums from `cap` on merged. Writes the results
  // for each input, and returns the one for all.
  CASCADENCE_KERNEL double in_one_piece(std::span<const Coin> coins, Index cap) {
    Kernel kernel(coins, cap, work_.lattice);
    double* const g = kernel.integrand(0);
    const LatticeIntegrand& integrand = work_.integrand;
    const double top = integrand(cap);
    // For derivatives the kernel needs g = 0 from the cap on. Subtracting a constant changes none.
    const double origin = Parts == 2 && kernel.extent() > cap ? top : 0;
    const Index size = std::min(kernel.extent(), integrand.saturation());
    for (Index m = 0; m < size; ++m) g[m] = integrand.values()[m] - origin;
    std::fill(g + size, g + kernel.extent(), top - origin);
    kernel.forward(coins.size() - 1);
    return kernel.leave_one_out(out_);
  }

  // As `in_one_piece`, for a hub. Inputs are grouped into leaves, whose distributions go through a
  // tree of convolutions (hub_kernel.hpp). That returns to each leaf the integrand averaged over
  // all other leaves, from which the leaf leaves out each of its own inputs.
  CASCADENCE_KERNEL double by_tree(std::span<const Coin> coins) {
    std::vector<std::span<const Coin>> leaves;
    Index longest = 0;
    for (std::size_t begin = 0, end = 0; begin < coins.size(); begin = end) {
      for (Index sum = 0; end < coins.size() && sum < kLeafPoints; sum += coins[end++].most()) {
        longest = std::max(longest, coins[end].most());
      }
      leaves.push_back(coins.subspan(begin, end - begin));
    }
    CountTree<V, Parts> tree(static_cast<Index>(leaves.size()), {2 * longest, longest}, work_.hub);
    for (Index i = 0; i < std::ssize(leaves); ++i) {
      Kernel kernel(leaves[i], kNoCap, work_.lattice);
      kernel.forward(leaves[i].size());
      tree.set_leaf(i, kernel.extent() - 1,
                    [&](int p, Index m) { return kernel.distribution(p)[m]; });
    }
    tree.average([&](Index m) { return work_.integrand(m); });
    double with_all = 0;
    for (Index i = 0; i < std::ssize(leaves); ++i) {
      Kernel kernel(leaves[i], kNoCap, work_.lattice);
      const HubScratch::Window& window = tree.leaf(i);
      std::fill_n(kernel.integrand(0), kernel.extent(), 0.0);
      for (int p = 0; p < Parts; ++p) {
        std::copy_n(tree.integrand_of(window, p), window.size, kernel.integrand(p) + window.low);
      }
      kernel.forward(leaves[i].size() - 1);
      with_all = kernel.leave_one_out(out_);
    }
    return with_all;
  }

  const WeightedSums& sums_;
  const WeightedResponses& responses_;
  std::optional<Side> side_;
  Index node_;
  const ShareResponse f_;
  const double* shares_;
  Index k_, units_, listed_;
  const double *q_, *adjoints_;
  Workspace& work_;
  double* const* out_;
  double mean_ = 0, variance_ = 0, squares_ = 0, total_share_ = 0, lightest_ = 1, heaviest_ = 0;
  double sure_ = 0, reach_ = 0;           // the least and the greatest possible S
  double likely_ = 0;                     // the least S if all nearly sure inputs are active
  Index possible_ = 0, nearly_sure_ = 0;  // how many inputs have q > 0, and q near 1
};

}  // namespace cascadence
