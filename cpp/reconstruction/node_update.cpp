// A link joins two nodes of which one may have influenced the other, and a node's window is the
// times that the observations allow it. node_update.hpp defines the evidence Z_k, and
// cascade_model.hpp defines G(u).

#include "reconstruction/node_update.hpp"

#include <algorithm>
#include <cmath>

#include "message_passing/equations/counted_equations.hpp"

namespace cascadence {
namespace {

// Outside the 2-core. It is far above rounding, and far below any digit that a user reads.
constexpr Relaxation kOnTrees{.damped = false, .tolerance = 1e-10};
// A chance is a difference of means of F, so its rounding error is absolute, and below this.
constexpr double kChanceRounding = 1e-14;
// No row of a message weighs less. That is lost beside the floor, and keeps all entries positive.
constexpr double kLeastRowWeight = 1e-40;

// The response m -> F(m + 1), for a node of which one more neighbour is active.
ResponseRow with_one_more(const ResponseRow& f) {
  const auto lowered = [](Index m) { return std::max(m - 1, 0); };
  return {f.values + 1,          f.last - 1,         lowered(f.rise), lowered(f.saturation),
          lowered(f.ramp_begin), lowered(f.ramp_end)};
}

}  // namespace

// Recomputes the node's posterior and its outgoing messages from its incoming ones. Neighbours
// whose message has changed become due for an update.
void TimeMessages::NodeUpdate::run(Index node) {
  const Adjacency& links = all_.links_.graph.in();
  node_ = node;
  first_arc_ = links.offsets[node];
  num_links_ = links.size(node);
  window_ = all_.windows_[node];
  steps_ = {model_.first_step_for(node, window_.first), std::min(window_.last, model_.steps)};
  applied_ = all_.links_.in_two_core[node] ? relaxation_ : kOnTrees;
  read_messages();
  weigh_times();

  double* const belief = &all_.beliefs_[int64_t{node} * (model_.never() + 1)];
  double total = 0, total_weight = 0;
  changed_.assign(num_links_, false);
  for (Index time = window_.first; time <= window_.last; ++time) {
    model_.chance_of_time(node, all_.seeds_[node], time, chance_);
    average_responses(time);
    for (Index link = 0; link < num_links_; ++link) {
      check_if_long(all_.columns_);
      write_row(link, time);
    }
    const double weight = weights_[time - window_.first];
    belief[time] = weight * with_floor(mean_chance_);
    total += belief[time];
    total_weight += weight;
  }
  for (Index time = window_.first; time <= window_.last; ++time) belief[time] /= total;
  all_.unexplained_[node] = total_weight * all_.floor_ / total;

  // A damped message has gone only part of its way, so its sender is due again too.
  bool any_changed = false;
  for (Index link = 0; link < num_links_; ++link) {
    if (!changed_[link]) continue;
    all_.is_due_[links.nodes[first_arc_ + link]].store(true, std::memory_order_relaxed);
    any_changed = true;
  }
  all_.is_due_[node].store(any_changed && applied_.damped, std::memory_order_relaxed);
}

// Reduces the incoming messages to `inverse_evidence_` and `arrivals_`.
void TimeMessages::NodeUpdate::read_messages() {
  const int64_t times = window_.size(), steps = steps_.size(), reaches = model_.tries + 1;
  link_of_input_.clear();
  input_of_link_.assign(num_links_, kNone);
  inverse_evidence_.resize(num_links_ * times);
  arrivals_.resize(num_links_ * steps);
  reach_.resize(num_links_ * reaches);
  for (Index link = 0; link < num_links_; ++link) {
    const Index arc = first_arc_ + link, sender = all_.links_.graph.in().nodes[arc];
    const IncomingMessage message{&all_.messages_[all_.incoming_[arc]], all_.windows_[sender],
                                  all_.columns_};
    check_if_long(all_.columns_);
    double* const evidence = &inverse_evidence_[link * times];
    sum_evidence(message, evidence);
    for (int64_t t = 0; t < times; ++t) evidence[t] = 1 / evidence[t];

    const double chance = all_.links_.chances[arc];
    if (chance == 0) continue;
    const auto input = static_cast<Index>(link_of_input_.size());
    link_of_input_.push_back(link);
    input_of_link_[link] = input;
    double* const reach = &reach_[input * reaches];
    reach[0] = 0;
    for (int64_t d = 1; d < reaches; ++d) reach[d] = reach[d - 1] + (1 - reach[d - 1]) * chance;
    sum_arrivals(message, reach, &arrivals_[input * steps]);
  }
}

// Z(t) for each time t of this node: the message summed over the sender's times. Those up to t all
// have lag 0, and those from t + longest on all have the longest lag, so both are running sums.
void TimeMessages::NodeUpdate::sum_evidence(const IncomingMessage& message, double* by_time) const {
  const auto [first, last] = message.window;
  const Index longest = message.columns - 1;
  double earlier = 0;
  for (Index time = window_.first, next = first; time <= window_.last; ++time) {
    for (; next <= std::min(time, last); ++next) earlier += message.at(next, 0);
    double sum = earlier;
    for (Index lag = std::max(first - time, 1); lag < longest && time + lag <= last; ++lag) {
      sum += message.at(time + lag, lag);
    }
    by_time[time - window_.first] = sum;
  }
  double later = 0;
  for (Index time = window_.last, next = last; time >= window_.first; --time) {
    for (; next >= std::max(time + longest, first); --next) later += message.at(next, longest);
    by_time[time - window_.first] += later;
  }
}

// For each step u: the message summed over the sender's times before u, each times the chance that
// it has got through by u. This node's time is at least u, so the lag is 0 whatever that time is.
void TimeMessages::NodeUpdate::sum_arrivals(const IncomingMessage& message, const double* reach,
                                            double* by_step) const {
  const auto [first, last] = message.window;
  const Index tries = model_.tries;
  double finished = 0;  // the times after which all tries have been made
  for (Index step = steps_.first, next = first; step <= steps_.last; ++step) {
    for (; next <= std::min(step - tries, last); ++next) finished += message.at(next, 0);
    double sum = finished * reach[tries];
    for (Index time = next; time <= std::min(step - 1, last); ++time) {
      sum += message.at(time, 0) * reach[step - time];
    }
    by_step[step - steps_.first] = sum;
  }
}

// Sets `products_` to the product of 1 / Z_k(t) over the links from `begin` to `end`.
void TimeMessages::NodeUpdate::multiply_evidence(Index begin, Index end) {
  const int64_t times = window_.size();
  products_.assign(times, 1.0);
  for (Index link = begin; link < end; ++link) {
    for (int64_t t = 0; t < times; ++t) products_[t] *= inverse_evidence_[link * times + t];
  }
}

// Fills `weights_` and `scales_`.
void TimeMessages::NodeUpdate::weigh_times() {
  // Each factor is at most 1 / floor, so this many cannot overflow. More need a sum of logarithms.
  constexpr Index kSafeFactors = 16;
  const int64_t times = window_.size();
  weights_.assign(times, 0.0);
  if (num_links_ <= kSafeFactors) {
    multiply_evidence(0, num_links_);
    const double least = *std::min_element(products_.begin(), products_.end());
    for (int64_t t = 0; t < times; ++t) weights_[t] = least / products_[t];
  } else {
    for (Index begin = 0; begin < num_links_; begin += kSafeFactors) {
      multiply_evidence(begin, std::min(begin + kSafeFactors, num_links_));
      for (int64_t t = 0; t < times; ++t) weights_[t] -= std::log(products_[t]);
    }
    const double highest = *std::max_element(weights_.begin(), weights_.end());
    for (double& weight : weights_) weight = std::exp(weight - highest);
  }

  // A message's rows are weighted by the evidence of all links but its own.
  scales_.resize(num_links_);
  for (Index link = 0; link < num_links_; ++link) {
    double heaviest = 0;
    for (int64_t t = 0; t < times; ++t) {
      heaviest = std::max(heaviest, weights_[t] * inverse_evidence_[link * times + t]);
    }
    scales_[link] = 1 / heaviest;
  }
}

// Averages `chance_` over the inputs, which gives `mean_chance_`, `without_` and `effects_`.
void TimeMessages::NodeUpdate::average_responses(Index time) {
  const int64_t inputs = std::ssize(link_of_input_);
  const auto terms = static_cast<Index>(chance_.weights.size());
  mean_chance_ = chance_.constant;
  if (inputs == 0) {
    for (const double weight : chance_.weights) {
      mean_chance_ += weight * (*model_.responses)[node_][0];
    }
    return;
  }
  without_.assign(inputs, chance_.constant);
  effects_.resize(inputs * terms);
  for (Index term = 0; term < terms; term += 2) {
    check_if_long(inputs * terms);
    average_two_steps(time, term);
  }
}

// Adds this term of `chance_` and the next, if there is one. Each needs two leave-one-out means: of
// F(m), and of F(m + 1) for when the input that is left out has got through. These four are the
// four SIMD lanes of one call of the count kernel, or for a hub four calls of the hub kernel.
void TimeMessages::NodeUpdate::average_two_steps(Index time, Index term) {
  const auto inputs = static_cast<Index>(link_of_input_.size());
  const int64_t terms = std::ssize(chance_.weights), times = window_.size(), steps = steps_.size();
  const int count = term + 1 < terms ? 2 : 1;
  const ResponseRow& f = (*model_.responses)[node_];
  const ResponseRow raised = with_one_more(f);
  const ResponseRow* const rows[kLanes] = {&f, &raised, &f, &raised};
  const bool is_hub = inputs > kMaxLaneDegree;
  const Batch batch{0, inputs, is_hub ? 1 : kLanes, {}};
  work_.fit(batch);
  double* const q = work_.inputs.data();
  const double* const means = work_.parts[0].data();

  // The chance that the input has got through by the step of term + i, given this node's time.
  const auto has_arrived = [&](Index input, int i) {
    const Index step = chance_.first_step + term + i;
    const double arrivals = arrivals_[input * steps + step - steps_.first];
    const int64_t at = link_of_input_[input] * times + time - window_.first;
    return std::min(arrivals * inverse_evidence_[at], 1.0);
  };
  // These two take the means of F(m), and then of F(m + 1), for term + i.
  const auto take_plain = [&](int i, const double* mean) {
    const double weight = chance_.weights[term + i];
    mean_chance_ += weight * mean[batch.inputs()];
    for (Index input = 0; input < inputs; ++input) {
      without_[input] += weight * mean[input * batch.width];
      effects_[input * terms + term + i] = -weight * mean[input * batch.width];
    }
  };
  const auto take_raised = [&](int i, const double* mean) {
    const double weight = chance_.weights[term + i];
    for (Index input = 0; input < inputs; ++input) {
      effects_[input * terms + term + i] += weight * mean[input * batch.width];
    }
  };

  if (is_hub) {
    for (int i = 0; i < count; ++i) {
      for (Index input = 0; input < inputs; ++input) q[input] = has_arrived(input, i);
      std::fill_n(q + inputs, hub_padding(inputs), 0.0);
      average_counts<1>(batch, &rows[0], q, context_.isa(), work_);
      take_plain(i, means);
      average_counts<1>(batch, &rows[1], q, context_.isa(), work_);
      take_raised(i, means);
    }
    return;
  }
  for (Index input = 0; input < inputs; ++input) {
    double* const lanes = q + kLanes * input;
    lanes[0] = lanes[1] = has_arrived(input, 0);
    lanes[2] = lanes[3] = has_arrived(input, count - 1);
  }
  average_counts<1>(batch, rows, q, context_.isa(), work_);
  for (int i = 0; i < count; ++i) {
    take_plain(i, means + 2 * i);
    take_raised(i, means + 2 * i + 1);
  }
}

// Writes the row for `time` of the message along one link, for the lags that the receiver's window
// allows. The other entries are never read.
void TimeMessages::NodeUpdate::write_row(Index link, Index time) {
  const int64_t row = int64_t{link} * window_.size() + time - window_.first;
  double* const entries = &all_.messages_[all_.outgoing_[node_] + row * all_.columns_];
  const double cavity = weights_[time - window_.first] * inverse_evidence_[row] * scales_[link];
  const double weight = std::max(cavity, kLeastRowWeight);
  const TimeWindow receiver = all_.windows_[all_.links_.graph.in().nodes[first_arc_ + link]];
  const Index first_lag = std::clamp(time - receiver.last, 0, all_.columns_ - 1);
  const Index last_lag = std::clamp(time - receiver.first, 0, all_.columns_ - 1);
  const Index input = input_of_link_[link];
  const auto terms = static_cast<Index>(chance_.weights.size());

  for (Index lag = first_lag; lag <= last_lag; ++lag) {
    double chance = mean_chance_;
    if (input != kNone) {
      // The receiver adopted at time - lag, so by the step of term i it has had i + head_start
      // steps.
      const Index head_start = chance_.first_step - (time - lag);
      const double* const reach = &reach_[int64_t{input} * (model_.tries + 1)];
      chance = without_[input];
      for (Index i = std::max(1 - head_start, 0); i < terms; ++i) {
        const double through = reach[std::min(i + head_start, model_.tries)];
        chance += through * effects_[int64_t{input} * terms + i];
      }
    }
    store(entries[lag], weight * with_floor(chance), weight, link);
  }
}

// Replaces an entry of a row with this weight, unless the change is negligible. Changes are
// relative, since a tiny entry can decide a posterior once it is multiplied by strong evidence.
void TimeMessages::NodeUpdate::store(double& entry, double value, double weight, Index link) {
  const double rounding = kChanceRounding * (weight + all_.floor_);
  if (std::abs(value - entry) <= applied_.tolerance * std::max(value, entry) + rounding) return;
  entry = applied_.damped ? std::sqrt(entry * value) : value;
  changed_[link] = true;
}

// Checks for an interrupt within one node's update, if a loop of this size could make that slow.
void TimeMessages::NodeUpdate::check_if_long(int64_t size) const {
  constexpr int64_t kLong = 64;
  if (size >= kLong) context_.check();
}

// The chances of a node's times still add up to 1 with the floor mixed in.
double TimeMessages::NodeUpdate::with_floor(double chance) const {
  const double all_floors = (model_.never() + 1) * all_.floor_;
  return all_.floor_ + (1 - all_floors) * std::max(chance, 0.0);
}

}  // namespace cascadence
