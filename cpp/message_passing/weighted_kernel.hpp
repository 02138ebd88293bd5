#pragma once

#include <numeric>

#include "message_passing/monotone_map.hpp"
#include "model/problem.hpp"

// The sums of GP18 and GP19, or their slopes, for one node whose inputs have weights. A weighted
// sum of k coins has up to 2^k values, so this takes the first of these ways that applies:
//
//   - the mean, where the response is straight over all likely sums;
//   - a list of all sets, where few inputs are in doubt;
//   - a lattice. It is exact if the weights are small multiples of one unit. Otherwise each weight
//     is split between its two nearest points, so that its mean is kept.
namespace cascadence {

inline constexpr int kMostListed = 12;  // inputs

template <class V, int Parts>
class WeightedKernel {
 public:
  // Entry i < k of `out` leaves input i out; with one part, entry k leaves none out.
  CASCADENCE_KERNEL WeightedKernel(const Problem& problem, Index node, const double* q,
                                   const double* adjoints, Workspace& work, double* const* out)
      : problem_(problem),
        node_(node),
        f_((*problem.weighted)[node]),
        shares_(problem.weighted->shares(node).data()),
        k_(problem.graph.degree(node)),
        units_(problem.weighted->units(node)),
        q_(q),
        adjoints_(adjoints),
        work_(work),
        out_(out) {}

  CASCADENCE_KERNEL void average() {
    survey();
    if (average_on_line()) return;
    const Index coins = Parts == 1 ? possible_ : k_;
    if (coins <= kMostListed && (units_ == 0 || 1 << coins <= (coins + 1) * units_))
      return average_by_list(INFINITY);
    const int doubtful = possible_ - nearly_sure_;
    const bool few =
        doubtful <= kMostListed && int64_t{nearly_sure_} << doubtful <= 1 << kMostListed;
    if (Parts == 1 && units_ == 0 && (few || doubtful == 0)) return average_by_list(kNearlySure);
    average_on_lattice();
  }

 private:
  using Kernel = LatticeKernel<V, Parts>;
  // Where a lattice would be less exact still, an input counts as sure from here on, and a sum as
  // out of reach from e^-16.
  static constexpr double kNearlySure = 1 - 1e-6, kUnlikelyExponent = 16;
  // The least points up to saturation, and in a typical share. Errors fall as the square of the
  // spacing, but more slowly at a jump.
  static constexpr double kPoints = 128, kPointsPerShare = 6, kFinerForJumps = 2;
  static constexpr double kHubPoints = 512;
  static constexpr int64_t kMostEntries = 1 << 17;  // of all rows; more would leave the cache
  static constexpr Index kLeafPoints = 96, kNoCap = 1 << 30;

  CASCADENCE_KERNEL void survey() {
    for (Index i = 0; i < k_; ++i) {
      const double share = shares_[i], q = q_[i];
      mean_ += q * share;
      variance_ += q * (1 - q) * share * share;
      squares_ += share * share;
      heaviest_ = std::max(heaviest_, share);
      sure_ += q == 1 ? share : 0;
      reach_ += q > 0 ? share : 0;
      possible_ += q > 0;
      nearly_sure_ += q >= kNearlySure;
    }
  }

  CASCADENCE_KERNEL bool out_of_reach(double distance) const {
    if (k_ <= (units_ > 0 ? kMaxLaneDegree : kMostListed)) return false;
    return is_out_of_reach(distance / heaviest_, variance_ / (heaviest_ * heaviest_),
                           units_ > 0 ? kNegligibleExponent : kUnlikelyExponent);
  }

  // Inputs are left out, and for a slope one is also put in.
  CASCADENCE_KERNEL bool stays_from(double low) const {
    const double spare = Parts * heaviest_;
    return low <= 0 || sure_ - spare >= low || out_of_reach(mean_ - spare - low);
  }
  CASCADENCE_KERNEL bool stays_below(double high) const {
    const double spare = (Parts - 1) * heaviest_;
    return high > 1 || reach_ + spare < high || out_of_reach(high - spare - mean_);
  }

  CASCADENCE_KERNEL bool average_on_line() {
    const double rise = f_.rise(), saturation = f_.saturation();
    const bool saturated = stays_from(saturation);
    if (saturated || stays_below(rise)) {
      const double level = f_(saturated ? std::max(saturation, 1.0) : 0);
      for (int p = 0; p < Parts; ++p) std::fill_n(out_[p], k_ + 1, Parts == 1 ? level : 0);
      return true;
    }
    if (f_.curve || f_.is_step() || !stays_from(rise)) return false;
    if (!f_.ends_at_whole() && !stays_below(saturation)) return false;
    // Sums from either end, since taking one term out of a total would cancel digits.
    const auto term = [&](Index i) { return Parts == 1 ? q_[i] * shares_[i] : adjoints_[i]; };
    double* const others = out_[Parts - 1];
    double sum = 0;
    for (Index i = 0; i < k_; sum += term(i++)) others[i] = sum;
    others[k_] = std::exchange(sum, 0);
    for (Index i = k_ - 1; i >= 0; sum += term(i--)) others[i] += sum;
    if constexpr (Parts == 1) {
      respond(others, k_ + 1);
    } else {
      for (Index i = 0; i < k_; ++i) others[i] *= out_[0][i] = f_.height * f_.slope * shares_[i];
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

  CASCADENCE_KERNEL bool needs_coin(Index i) const { return Parts == 2 || q_[i] > 0; }

  // To leave out an input that is never active changes nothing.
  CASCADENCE_KERNEL void finish(double whole) {
    out_[0][k_] = whole;
    for (Index i = 0; i < k_; ++i) out_[0][i] = needs_coin(i) ? out_[0][i] : whole;
  }

  // Inputs count as active from `sure` on.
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
    const auto list_responses = [&](double start) __attribute__((always_inline)) {
      g[0] = start;
      for (const Coin& each : coins) {
        const double share = shares_[each.input];
        double* __restrict const with = g + each.shift;
        for (Index set = 0; set < each.shift; ++set) with[set] = g[set] + share;
      }
      respond(g, kernel.extent());
    };
    kernel.forward(coins.size() - (base == 0 && !coins.empty()));
    for (Index i = 0; base > 0 && i < k_; ++i) {
      if (q_[i] < sure) continue;
      list_responses(base - shares_[i]);
      out_[0][i] = std::inner_product(g, g + kernel.extent(), kernel.distribution(0), 0.0);
    }
    list_responses(base);
    finish(kernel.leave_one_out(out_));
  }

  CASCADENCE_KERNEL double points_in_whole() const {
    if (units_ > 0) return units_;
    // A ramp bends only at its corners, and a hub's sum is so narrow that more spread matters less.
    const double bending = f_.curve || f_.is_step() ? 1 : 0.5;
    const double by_range = bending * kPoints / std::clamp(f_.saturation(), 1e-30, 1.0);
    const double by_share = kPointsPerShare / std::sqrt(squares_ / k_);
    const double points =
        std::max({by_range, bending * std::min(by_share, kHubPoints), by_share / 3});
    const double fineness = problem_.lattice.fineness / (problem_.lattice.rough ? 2 : 1);
    return points * fineness * (problem_.weighted->jumps() ? kFinerForJumps : 1);
  }

  // A point of an inexact lattice stands for the sums around it, and a step divides those. Sums
  // that gather at the step itself are divided alike at any spacing. So on the rough lattice the
  // step comes in two unequal parts, which only such sums notice.
  CASCADENCE_KERNEL double at_point(Index m, double points) const {
    if (units_ > 0 || !f_.is_step()) return f_(m / points);
    const auto step = [&](double at) __attribute__((always_inline)) {
      return std::clamp(m - f_.high * points - at + 0.5, 0.0, 1.0);
    };
    return f_.floor + f_.height * (problem_.lattice.rough ? (3 * step(-1) + step(3)) / 4 : step(0));
  }

  CASCADENCE_KERNEL void average_on_lattice() {
    const double points = points_in_whole();
    const double saturated = std::min(f_.saturation() * points, points + k_) + 5;  // past any step
    const Index cap = Kernel::whole_vectors(static_cast<Index>(saturated));
    std::vector<Coin>& coins = work_.lattice.coins;
    coins.clear();
    for (const Index i : problem_.weighted->lightest_first(node_)) {  // which keeps rows short
      if (!needs_coin(i)) continue;
      const double place = std::min<double>(shares_[i] * points, cap);
      const auto shift = static_cast<Index>(units_ > 0 ? place + 0.5 : place);
      coins.push_back(coin(i, shift, units_ > 0 ? 0 : place - shift));
    }
    const bool large = std::ssize(coins) > kLeafPoints && std::ssize(coins) * cap > kMostEntries;
    finish(large ? by_tree(coins, points) : in_one_piece(coins, cap, points));
    if (Parts == 2 || units_ > 0) return;
    // Splitting must not make the impossible happen, nor the certain fail.
    if (reach_ - heaviest_ > f_.rise() && sure_ < f_.saturation()) return;
    for (Index i = 0; i <= k_; ++i) {
      const double q = i < k_ ? q_[i] : 0, share = i < k_ ? shares_[i] : 0;
      out_[0][i] = std::min(out_[0][i], f_(reach_ - (q > 0) * share));
      out_[0][i] = std::max(out_[0][i], f_(sure_ - (q == 1) * share));
    }
  }

  CASCADENCE_KERNEL double in_one_piece(std::span<const Coin> coins, Index cap, double points) {
    Kernel kernel(coins, cap, work_.lattice);
    double* const g = kernel.integrand(0);
    const Index size = std::min(kernel.extent(), cap);
    const double top = at_point(cap, points);
    const double origin = Parts == 2 && kernel.extent() > cap ? top : 0;  // which no slope notices
    // Most nodes have the same response and lattice as the one before.
    LatticeScratch& last = work_.lattice;
    const std::array key{units_ > 0 ? -points : points, f_.low, f_.high, f_.floor, f_.height};
    if (std::exchange(last.key, key) != key) last.responses.clear();
    for (auto m = static_cast<Index>(last.responses.size()); m < size; ++m)
      last.responses.push_back(at_point(m, points));
    for (Index m = 0; m < size; ++m) g[m] = last.responses[m] - origin;
    std::fill(g + size, g + kernel.extent(), top - origin);
    kernel.forward(coins.size() - 1);
    return kernel.leave_one_out(out_);
  }

  CASCADENCE_KERNEL double by_tree(std::span<const Coin> coins, double points) {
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
    tree.average([&](Index m) { return at_point(m, points); });
    double whole = 0;
    for (Index i = 0; i < std::ssize(leaves); ++i) {
      Kernel kernel(leaves[i], kNoCap, work_.lattice);
      const HubScratch::Window& window = tree.leaf(i);
      std::fill_n(kernel.integrand(0), kernel.extent(), 0.0);
      for (int p = 0; p < Parts; ++p) {
        std::copy_n(tree.integrand_of(window, p), window.size, kernel.integrand(p) + window.low);
      }
      kernel.forward(leaves[i].size() - 1);
      whole = kernel.leave_one_out(out_);
    }
    return whole;
  }

  const Problem& problem_;
  Index node_;
  const ShareResponse f_;
  const double* shares_;
  Index k_, units_;
  const double *q_, *adjoints_;
  Workspace& work_;
  double* const* out_;
  double mean_ = 0, variance_ = 0, squares_ = 0, heaviest_ = 0;
  double sure_ = 0, reach_ = 0;  // the least and the greatest sum
  Index possible_ = 0, nearly_sure_ = 0;
};

}  // namespace cascadence
