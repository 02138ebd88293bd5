#pragma once

#include <optional>

#include "model/node_values.hpp"
#include "model/timing.hpp"
#include "runtime/random.hpp"

namespace cascadence {

// How the runs unfold in time.
struct UpdateScheme {
  std::optional<int64_t> steps;  // none: only the end is wanted
  bool asynchronous = false;     // a step is then N updates of nodes picked with replacement
  Timing timing = {};
};

// The uniform number that gives the highest threshold and the longest wait.
inline constexpr double kWorstLuck = 1 - 0x1p-53;

// What the nodes that a search chooses become.
enum class Role { seed, immune };

// How to draw the runs of a `Sample`.
struct SamplePlan {
  Role role;
  std::span<const double> seeds;         // each node's chance of being a seed in any case
  int64_t runs;                          // 1 only if all runs are alike, or for the worst case
  bool worst_case = false;               // each threshold is as high as it can be
  int64_t seed_count = 0;                // further seeds, drawn for each run
  std::span<const int64_t> values = {};  // see `NodeValues`
  UpdateScheme scheme = {};              // its steps are a deadline
  int64_t seed_followers = 0;  // how many followers join each seed that the search did not choose
};

// A fixed set of finished runs on which a search evaluates sets of nodes (sample average
// approximation). Thresholds stay the same, while nodes are chosen (made seeds or immune, by the
// plan's role) and released again.
class Sample {
 public:
  virtual ~Sample() = default;

  // A move is any sequence of `choose` and `release`, and ends with `keep` or `undo`. `release` may
  // give up after `most_work` arc visits; it then returns false, and the move must be undone.
  virtual void choose(Index node) = 0;
  virtual bool release(Index node, int64_t most_work = INT64_MAX) = 0;
  virtual void keep() = 0;
  virtual void undo() = 0;

  virtual int64_t size() = 0;  // the value of the active nodes, summed over the runs
  virtual int64_t work() const = 0;

  // How far a node is from adopting, as means over the runs. `missed` is the share of runs in which
  // it is inactive, and `lacking` the number of further active neighbours that it needs. They may
  // not reflect a move that has not been kept yet.
  struct Shortfall {
    double missed = 0, lacking = 0;
  };
  virtual Shortfall shortfall(Index node) const = 0;

  // A random node that the move has made inactive in some run; kNone if none was found.
  virtual Index lost_node(Random& random) = 0;

  // Writes to `out` how `size` would change if each of these nodes alone were chosen, or released.
  // If `most_work` runs out, the changes are estimated from fewer runs, and the last nodes may be
  // left at 0. No move may be in progress.
  virtual void changes(std::span<const Index> nodes, bool releasing, int64_t most_work,
                       std::span<double> out) = 0;
};

}  // namespace cascadence
