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

struct SamplePlan {
  Role role;
  std::span<const double> seeds;         // each node's chance of being one anyway
  int64_t runs;                          // 1 only if all runs are alike, or for the worst case
  bool worst_case = false;               // each threshold is as high as it can be
  int64_t seed_count = 0;                // further seeds, drawn for each run
  std::span<const int64_t> values = {};  // see `NodeValues`
  UpdateScheme scheme = {};              // its steps are a deadline
  int64_t seed_followers = 0;  // of each seed that is there anyway; see `for_some_followers`
};

// Some runs at their ends, with fixed thresholds, in which nodes can take the role and leave it.
class Sample {
 public:
  virtual ~Sample() = default;

  // These make up a move, until it is kept or undone. `release` may give up once the move has cost
  // so much work; it then returns false, and the move must be undone.
  virtual void choose(Index node) = 0;
  virtual bool release(Index node, int64_t most_work = INT64_MAX) = 0;
  virtual void keep() = 0;
  virtual void undo() = 0;

  virtual int64_t size() = 0;  // the value of the active nodes, summed over the runs
  virtual int64_t work() const = 0;

  // Means over the runs, which may leave the move out: whether the node is inactive, and how many
  // more of its neighbours it needs.
  struct Shortfall {
    double missed = 0, lacking = 0;
  };
  virtual Shortfall shortfall(Index node) const = 0;

  // A random node that the move has made inactive in some run; kNone if none was found.
  virtual Index lost_node(Random& random) = 0;

  // Between moves: how the size would change if each of these nodes alone were chosen, or released.
  // With little work to spend, that is estimated from some of the runs, and for the first nodes.
  virtual void changes(std::span<const Index> nodes, bool releasing, int64_t most_work,
                       std::span<double> out) = 0;
};

}  // namespace cascadence
