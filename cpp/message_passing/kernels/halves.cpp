#include "message_passing/kernels/halves.hpp"

#include <numeric>

namespace cascadence {

// Prepares the meet-in-the-middle sums. It splits the inputs in two halves, and sorts each half's
// subsets by their sums of `shares`. For each subset it then finds from where in the other half's
// order the response `f` rises, and from where it is saturated.
Halves::Halves(std::span<const double> shares, const ShareResponse& f) {
  const std::size_t split = shares.size() / 2;
  const std::span<const double> parts[] = {shares.first(split), shares.subspan(split)};
  std::vector<double> sums[2];
  std::vector<uint16_t> orders[2], with, merged;
  for (int h = 0; h < 2; ++h) {
    sums[h].resize(std::size_t{1} << parts[h].size());
    list_sums(parts[h], sums[h].data());
    // Sorts the sets by sum, one input at a time. The sets with the new input are in the same order
    // as those without it, so one merge is enough.
    for (orders[h] = {0}; orders[h].size() < sums[h].size(); orders[h].swap(merged)) {
      with = orders[h];
      for (uint16_t& set : with) set += with.size();
      merged.resize(2 * with.size());
      std::merge(orders[h].begin(), orders[h].end(), with.begin(), with.end(), merged.begin(),
                 [&](uint16_t a, uint16_t b) { return sums[h][a] < sums[h][b]; });
    }
  }
  // As a set's sum rises, the other half needs less to reach each end of the ramp. So both
  // positions only move down, and one pass finds them for all sets.
  sets_.resize(sums[0].size() + sums[1].size());
  for (int h = 0; h < 2; ++h) {
    Set* const sets = sets_.data() + h * sums[0].size();
    auto rises = static_cast<uint16_t>(sums[1 - h].size()), saturates = rises;
    for (std::size_t position = 0; position < sums[h].size(); ++position) {
      const uint16_t set = sets[position].by_sum = orders[h][position];
      const auto sum_before = [&](int other) {
        return sums[h][set] + sums[1 - h][orders[1 - h][other - 1]];
      };
      while (saturates > 0 && sum_before(saturates) >= f.high) --saturates;
      while (rises > 0 && sum_before(rises) > f.low) --rises;
      sets[set].rises = std::min(rises, saturates);
      sets[set].saturates = saturates;
    }
  }
}

}  // namespace cascadence
