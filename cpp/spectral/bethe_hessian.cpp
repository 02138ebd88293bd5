// H(t) is the Bethe Hessian, which bethe_hessian.hpp states. For t above every w = sqrt(d_i d_j),
// where d is a node's gain, it is positive definite exactly when t exceeds the spectral radius of
// the nonbacktracking matrix DB.

#include "spectral/bethe_hessian.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include "runtime/require.hpp"

namespace cascadence {
namespace {

constexpr double kMargin = 1e-8;  // the radius is proved to lie within this fraction of the result
// After this much work it gives up, since Python's eigensolvers on arcs are then quicker.
constexpr int kMaxProducts = 20000, kMaxRounds = 60;
// It also gives up when t comes this close to the largest w, where H(t) has a pole.
constexpr double kNearPole = 1 + 1e-5;

// On millions of nodes a vector leaves the cache, so its entries are fetched this many arcs ahead.
// The list of arcs is padded by as many.
constexpr Index kEntriesAhead = 48;

// One pass over the nodes adds up as many as four sums at once.
using Terms = std::array<double, 4>;

struct TermSums {
  Terms total{};

  TermSums& operator+=(const TermSums& other) {
    for (std::size_t i = 0; i < total.size(); ++i) total[i] += other.total[i];
    return *this;
  }
};

class BetheHessian {
 public:
  // Copies the subgraph on the nodes of positive gain, and finds the largest w, `pole_`.
  BetheHessian(const Graph& graph, std::span<const double> gains, Context& context)
      : context_(context), full_size_(graph.num_nodes()) {
    std::vector<Index> renumbered(full_size_, kNone);
    for (Index node = 0; node < full_size_; ++node) {
      if (!(gains[node] > 0)) continue;
      renumbered[node] = static_cast<Index>(nodes_.size());
      nodes_.push_back(node);
      root_.push_back(std::sqrt(gains[node]));
    }
    core_.nodes.reserve(graph.num_arcs() + kEntriesAhead);
    core_.offsets.push_back(0);
    for (const Index node : nodes_) {
      for (const Index other : graph.in()[node]) {
        if (renumbered[other] == kNone) continue;
        core_.nodes.push_back(renumbered[other]);
        pole_ = std::max(pole_, root_[renumbered[node]] * root_[renumbered[other]]);
      }
      core_.offsets.push_back(static_cast<Index>(core_.nodes.size()));
    }
    off_diagonal_.resize(core_.nodes.size());
    core_.nodes.resize(core_.nodes.size() + kEntriesAhead, 0);
    for (auto* vector : {&diagonal_, &x_, &hx_, &r_, &p_, &hp_, &y_})
      vector->resize(nodes_.size(), 0);
  }

  // Finds the radius, by alternating between the lowest eigenvector x of H(t) and the root t of x'
  // H(t) x = 0. The result is empty unless H is shown to be positive definite just above t.
  PerronRoot solve() {
    if (off_diagonal_.empty()) return {};
    // Start from an x that follows the degrees, and a t at the scale of DB's largest row sum.
    double t = 2 * pole_, tolerance = 1e-7;
    for (int64_t i = 0; i < std::ssize(x_); ++i) {
      const double degree = std::ssize(core_[i]);
      x_[i] = root_[i] * degree;
      t = std::max(t, root_[i] * root_[i] * (degree - 1));
    }
    t = newton_steps(t);
    for (int round = 0; round < kMaxRounds && products_ < kMaxProducts && t > pole_ * kNearPole;
         ++round) {
      assemble(t);
      const bool settled = minimise_rayleigh_quotient(tolerance);
      const double previous = std::exchange(t, newton_steps(t));
      if (!settled || std::abs(t - previous) > kMargin * t / 4) continue;
      if (is_positive_definite(t * (1 + kMargin))) return {true, t, scores(t)};
      tolerance = std::max(tolerance / 10, 1e-11);
    }
    return {};
  }

 private:
  // Adds up the `Count` terms that body(node) returns.
  template <std::size_t Count, class Body>
  std::array<double, Count> sum_over_nodes(int64_t work, Body body) {
    const TermSums all =
        context_.sum_ranges(std::ssize(nodes_), work, [&](int64_t begin, int64_t end) {
          TermSums sums;
          for (int64_t i = begin; i < end; ++i) {
            if constexpr (Count == 0) {
              body(i);
            } else {
              sums += TermSums{body(i)};
            }
          }
          return sums;
        });
    std::array<double, Count> wanted;
    std::copy_n(all.total.begin(), Count, wanted.begin());
    return wanted;
  }
  // These two differ only in the work that they declare: a little for each node, or all its arcs.
  template <std::size_t Count = 0, class Body>
  std::array<double, Count> pass(Body body) {
    return sum_over_nodes<Count>(2 * std::ssize(nodes_), body);
  }
  template <std::size_t Count = 0, class Body>
  std::array<double, Count> pass_with_arcs(Body body) {
    return sum_over_nodes<Count>(std::ssize(core_.nodes), body);
  }

  // Fills in H(t). `off_diagonal_` holds -H_ij for each arc.
  void assemble(double t) {
    pass_with_arcs([&](int64_t i) {
      double diagonal = 1;
      for (Index arc = core_.offsets[i]; arc < core_.offsets[i + 1]; ++arc) {
        const double w = root_[i] * root_[core_.nodes[arc]], scale = w / (t * t - w * w);
        diagonal += w * scale;
        off_diagonal_[arc] = t * scale;
      }
      diagonal_[i] = diagonal;
    });
  }

  // Entry i of H v.
  double row_times(int64_t i, const Buffer<double>& v) const {
    double sum = 0;
    for (Index arc = core_.offsets[i]; arc < core_.offsets[i + 1]; ++arc) {
      __builtin_prefetch(&v[core_.nodes[arc + kEntriesAhead]]);
      sum += off_diagonal_[arc] * v[core_.nodes[arc]];
    }
    return diagonal_[i] * v[i] - sum;
  }

  // Newton steps in 1 / t towards x' H(t) x = 0, whose root is a lower bound on the radius.
  double newton_steps(double t) {
    for (int step = 0; step < 3; ++step) {
      const auto [form, form_slope] = pass_with_arcs<2>([&](int64_t i) {
        double value = x_[i], slope = 0;
        for (const Index j : core_[i]) {
          const double w = root_[i] * root_[j], scale = 1 / (t * t - w * w);
          value += w * scale * (w * x_[i] - t * x_[j]);
          slope += w * scale * scale * ((t * t + w * w) * x_[j] - 2 * t * w * x_[i]);
        }
        return Terms{x_[i] * value, x_[i] * slope};
      });
      // Safeguard: one step changes the distance from the pole by at most a factor of 4.
      const double least = pole_ + (t - pole_) / 4, most = pole_ + (t - pole_) * 4;
      const double inverse = 1 / t + form / (form_slope * t * t);
      const double fallback = form < 0 ? most : least;
      const double guess = form_slope > 0 && inverse > 0 ? 1 / inverse : fallback;
      const double previous = std::exchange(t, std::clamp(guess, least, most));
      if (std::abs(t - previous) < 1e-3 * (t - pole_)) break;
    }
    return t;
  }

  // Minimises x' H x / x' M x, with M the diagonal of H, by nonlinear conjugate gradients
  // (Polak-Ribiere) with an exact line search. `mu` is that quotient. While it is far from zero, t
  // is far from the root, and a rough x will do. Returns whether the residual fell to `tolerance`.
  bool minimise_rayleigh_quotient(double tolerance) {
    const auto [xhx, xmx] = pass_with_arcs<2>([&](int64_t i) {
      hx_[i] = row_times(i, x_);
      p_[i] = hp_[i] = r_[i] = 0;
      return Terms{x_[i] * hx_[i], x_[i] * x_[i] * diagonal_[i]};
    });
    double mu = xhx / xmx, scale = 1 / std::sqrt(xmx), alpha = 0, previous = 0;
    for (;; ++products_) {
      const auto [residual, overlap] = pass<2>([&](int64_t i) {
        x_[i] = (x_[i] + alpha * p_[i]) * scale;
        hx_[i] = (hx_[i] + alpha * hp_[i]) * scale;
        const double r = hx_[i] / diagonal_[i] - mu * x_[i], last = std::exchange(r_[i], r);
        return Terms{r * diagonal_[i] * r, r * diagonal_[i] * last};
      });
      const double norm = std::sqrt(residual);
      if (!(norm > std::max(tolerance, 0.02 * std::abs(mu))) || products_ >= kMaxProducts) {
        return norm <= tolerance;
      }
      const double beta = previous > 0 ? std::max(0.0, (residual - overlap) / previous) : 0;
      previous = residual;
      pass([&](int64_t i) { p_[i] = beta * scale * p_[i] - r_[i]; });
      const auto [xhp, php, xmp, pmp] = pass_with_arcs<4>([&](int64_t i) {
        hp_[i] = row_times(i, p_);
        return Terms{x_[i] * hp_[i], p_[i] * hp_[i], x_[i] * diagonal_[i] * p_[i],
                     p_[i] * diagonal_[i] * p_[i]};
      });
      // The quotient is least along p at a root of a alpha^2 + b alpha + c.
      const double a = php * xmp - xhp * pmp, b = php - mu * pmp, c = xhp - mu * xmp;
      const double root = std::sqrt(std::max(b * b - 4 * a * c, 0.0));
      alpha = b > 0 ? -2 * c / (b + root) : (root - b) / (2 * a);
      const double length = 1 + alpha * (2 * xmp + alpha * pmp);
      mu = (mu + alpha * (2 * xhp + alpha * php)) / length;
      scale = 1 / std::sqrt(length);
    }
  }

  // Tries to prove that H(t) is positive definite, which rules out that x belongs to a smaller
  // eigenvalue of DB. No entry off the diagonal is positive, so a y > 0 with H y > 0 is a proof (H
  // is then an M-matrix). It seeks y by solving H y = 1 roughly, with deflated conjugate gradients.
  // If that meets a direction of negative curvature, it fails, and restarts x from that direction.
  bool is_positive_definite(double t) {
    assemble(t);
    const auto [sum_of_x, xhx] = pass_with_arcs<2>([&](int64_t i) {
      hx_[i] = row_times(i, x_);
      return Terms{x_[i], x_[i] * hx_[i]};
    });
    if (!(xhx > 0)) return false;
    // The first step is along x, and later directions are kept conjugate to it.
    std::fill(y_.begin(), y_.end(), 0.0);
    std::fill(r_.begin(), r_.end(), 1.0);
    p_ = x_, hp_ = hx_;
    double alpha = sum_of_x / xhx, previous = 0;
    for (; products_ < kMaxProducts; ++products_) {
      const auto [residual, along_x, unsolved_rows] = pass<3>([&](int64_t i) {
        y_[i] += alpha * p_[i];
        r_[i] -= alpha * hp_[i];
        const double z = r_[i] / diagonal_[i];
        return Terms{r_[i] * z, hx_[i] * z, r_[i] > 0.9 ? 1.0 : 0.0};
      });
      if (unsolved_rows == 0) break;
      const double beta = previous > 0 ? residual / previous : 0;
      const double deflation = along_x / xhx;
      previous = residual;
      pass([&](int64_t i) { p_[i] = r_[i] / diagonal_[i] + beta * p_[i] - deflation * x_[i]; });
      const auto [curvature] = pass_with_arcs<1>([&](int64_t i) {
        hp_[i] = row_times(i, p_);
        return Terms{p_[i] * hp_[i]};
      });
      if (!(curvature > 0)) {
        pass([&](int64_t i) { x_[i] = std::abs(p_[i]); });
        return false;
      }
      alpha = residual / curvature;
    }
    const auto [failed_rows] = pass_with_arcs<1>(
        [&](int64_t i) { return Terms{y_[i] > 0 && row_times(i, y_) > 0 ? 0.0 : 1.0}; });
    return failed_rows == 0;
  }

  // Each node's share in the radius: the sum over its arcs of the left eigenvector of DB times the
  // right one. Both follow from x, since the left one is the right one with the arcs reversed.
  Buffer<double> scores(double t) {
    Buffer<double> result(full_size_, 0.0);
    pass_with_arcs([&](int64_t i) {
      double sum = 0;
      for (const Index j : core_[i]) {
        const double w = root_[i] * root_[j], gap = t * t - w * w;
        sum += w * (t * x_[i] - w * x_[j]) * (t * x_[j] - w * x_[i]) / (gap * gap);
      }
      result[nodes_[i]] = std::max(sum, 0.0);
    });
    return result;
  }

  Context& context_;
  Index full_size_;           // the nodes of the graph
  std::vector<Index> nodes_;  // those of positive gain, which `core_` and all vectors renumber
  Adjacency core_;
  double pole_ = 0;      // the largest w
  int products_ = 0;     // with H, so far
  Buffer<double> root_;  // the square root of each gain
  Buffer<double> diagonal_, off_diagonal_;
  // The eigenvector x, the residual r, the search direction p, the certificate y, and H x and H p.
  Buffer<double> x_, hx_, r_, p_, hp_, y_;
};

}  // namespace

PerronRoot symmetric_radius(const Graph& graph, std::span<const double> gains, Context& context) {
  require(!graph.directed(), "the symmetric form needs an undirected graph");
  require(std::ssize(gains) == graph.num_nodes(), "each node needs one gain");
  return BetheHessian(graph, gains, context).solve();
}

}  // namespace cascadence
