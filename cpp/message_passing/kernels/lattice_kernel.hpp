#pragma once

#include <span>

#include "message_passing/kernels/lanes.hpp"
#include "model/graph.hpp"

// Leave-one-out expectations for a sum S of independent inputs, each of which moves S along a
// lattice by a distance of its own. With distances 1, 2, 4 ... each point is one subset of inputs.
//
// It is the forward-backward dynamic programme of count_kernel.hpp. The forward pass stores the
// distribution of the sum of the first i inputs, for each i. The backward pass averages the
// integrand g over the inputs after i. Their inner product is E[g(S_-i)], where S_-i leaves input i
// out. With two parts it gives the derivative in q_i instead, as a dual number.
namespace cascadence {

// One input. It is active with probability `on`, and then adds `shift` points to the sum, or with
// probability `split` one more. `adjoint` is its dual part, for derivatives.
struct Coin {
  double on, adjoint, split;
  Index shift;
  Index input;  // its position among the node's inputs

  Index most() const { return shift + (split > 0); }
};

struct LatticeScratch {
  // The distribution of the sum of the inputs so far.
  struct PrefixRow {
    int64_t start;  // its offset in `pool`
    Index size;     // the points stored, all below the cap
    double beyond;  // the probability of a sum at or above the cap
  };
  std::vector<Coin> coins;
  std::vector<PrefixRow> rows;
  Buffer<double> pool;
};

template <class V, int Parts>
class LatticeKernel {
 public:
  using N = Number<V, Parts>;

  // Sums from `cap` up share one state, so the integrand must be constant from there on, and with
  // two parts zero. The cap is a whole number of vectors, and no shift exceeds it.
  CASCADENCE_KERNEL LatticeKernel(std::span<const Coin> coins, Index cap, LatticeScratch& scratch)
      : coins_(coins), cap_(cap) {
    if (scratch.rows.size() <= coins.size()) scratch.rows.resize(coins.size() + 1);
    rows_ = scratch.rows.data();
    rows_[0] = {kPad, 1, 0};
    int64_t end = kPad + kLanes + kPad;
    for (std::size_t i = 0; i < coins.size(); ++i) {
      const Index full = rows_[i].size + coins[i].most();
      rows_[i + 1] = {end, std::min(full, cap), 0};
      end += whole_vectors(full) + kPad;
      extent_ = std::max(extent_, full);
    }
    stride_ = end + whole_vectors(extent_) + kPad;
    if (std::ssize(scratch.pool) < Parts * stride_) scratch.pool.resize(Parts * stride_);
    pool_ = scratch.pool.data();
    g_ = pool_ + end;
    for (int p = 0; p < Parts; ++p) {
      const Index from = p == 0 ? extent_ : 0;
      std::fill(integrand(p) + from, integrand(p) + whole_vectors(extent_) + kPad, 0.0);
    }
  }

  // The caller fills in the integrand for sums below the extent.
  CASCADENCE_KERNEL Index extent() const { return extent_; }
  CASCADENCE_KERNEL double* integrand(int part) const { return g_ + part * stride_; }

  // Finds the distribution of the sum of the first i inputs, for each i up to `count`.
  CASCADENCE_KERNEL void forward(std::size_t count) {
    clear(pool_);
    store(pool_ + kPad, N{{lanes_of<V>(1, 0, 0, 0)}});
    clear(pool_ + kPad + kLanes);
    for (std::size_t i = 0; i < count; ++i) add_input(coins_[i], rows_[i], rows_[i + 1]);
  }
  CASCADENCE_KERNEL const double* distribution(int part) const {
    return pool_ + rows_[coins_.size()].start + part * stride_;
  }

  // The backward pass, which overwrites the integrand. `forward` must have covered all inputs but
  // the last. Writes E[g(S_-i)], or with two parts its derivative in q_i, to
  // out[part][coin.input], and returns E[g(S)].
  CASCADENCE_KERNEL double leave_one_out(double* const* out) {
    for (auto i = std::ssize(coins_) - 1; i >= 0; --i) {
      const Coin coin = coins_[i];
      const auto [start, size, beyond] = rows_[i];
      const double* const row = pool_ + start;
      const N off = inactive(coin);
      const V near = broadcast<V>(coin.on * (1 - coin.split));
      const V far = broadcast<V>(coin.on * coin.split);
      double* const g = g_;
      N sum{};
      for (Index m = 0; m < size; m += kLanes) {
        const N here = load(g + m), at = load(g + m + coin.shift);
        const N after = load(g + m + coin.shift + 1);
        if constexpr (Parts == 1) {
          sum = sum + load(row + m) * here;
        } else {
          const V minus = broadcast<V>(-1);
          const N rise = (at + minus * here) + broadcast<V>(coin.split) * (after + minus * at);
          sum = sum + load(row + m) * rise;
        }
        // Average g over this input, ready for the one before it.
        store(g + m, off * here + near * at + far * after);
      }
      for (int p = 0; p < Parts; ++p) out[p][coin.input] = lane_sum(sum.part[p]);
      if (Parts == 1 && beyond > 0) out[0][coin.input] += beyond * g[cap_];
    }
    return g_[0];
  }

 private:
  using PrefixRow = LatticeScratch::PrefixRow;
  static constexpr int kPad = 2 * kLanes;  // zeros between rows, for vectors that overhang

  CASCADENCE_KERNEL N load(const double* at) const {
    N value;
    for (int p = 0; p < Parts; ++p) value.part[p] = *reinterpret_cast<const V*>(at + p * stride_);
    return value;
  }
  CASCADENCE_KERNEL void store(double* at, const N& value) const {
    for (int p = 0; p < Parts; ++p) *reinterpret_cast<V*>(at + p * stride_) = value.part[p];
  }
  CASCADENCE_KERNEL void clear(double* pad) const {
    for (int m = 0; m < kPad; m += kLanes) store(pad + m, N{});
  }

  // The probability that the input is inactive, as a dual number if there are two parts.
  CASCADENCE_KERNEL static N inactive(const Coin& coin) {
    N off{{broadcast<V>(1 - coin.on)}};
    if constexpr (Parts == 2) off.part[1] = broadcast<V>(coin.adjoint);
    return off;
  }

  // Convolves the distribution `before` with one more input, into `after`.
  CASCADENCE_KERNEL void add_input(const Coin coin, const PrefixRow before,
                                   PrefixRow& after) const {
    const double* const row = pool_ + before.start;
    double* const next = pool_ + after.start;
    const N off = inactive(coin);
    const V near = broadcast<V>(coin.on * (1 - coin.split));
    const V far = broadcast<V>(coin.on * coin.split);
    const Index full = before.size + coin.most(), unmoved = coin.shift / kLanes * kLanes;
    const auto moved = [&](Index m) __attribute__((always_inline)) {
      return near * load(row + m - coin.shift) + far * load(row + m - coin.shift - 1);
    };
    // The loops cover the points that are reached only with the input off, neither way, both ways,
    // and only with it on. The last adds up what passes the cap.
    Index m = 0;
    for (; m < std::min(unmoved, before.size); m += kLanes) store(next + m, off * load(row + m));
    for (; m < unmoved; m += kLanes) store(next + m, N{});
    for (; m < before.size; m += kLanes) store(next + m, off * load(row + m) + moved(m));
    for (; m < std::min(full, cap_); m += kLanes) store(next + m, moved(m));
    clear(next + m);
    clear(next - kPad);
    V beyond{};
    for (; m < full; m += kLanes) beyond = beyond + moved(m).part[0];
    after.beyond = before.beyond + lane_sum(beyond);
  }

  std::span<const Coin> coins_;
  Index cap_, extent_ = 1;
  int64_t stride_;  // from one part to the next
  PrefixRow* rows_;
  double *pool_, *g_;
};

}  // namespace cascadence
