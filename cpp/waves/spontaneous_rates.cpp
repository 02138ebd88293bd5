#include "waves/spontaneous_rates.hpp"

#include <numeric>

namespace cascadence {
namespace {

constexpr double kFirstRate = 0.01;
constexpr double kPriorEvents = 0.5;     // Jeffreys's prior for a hazard
constexpr double kPriorSpread = 5;       // of a coefficient, for a unit of its covariate
constexpr double kLeastRate = 1e-12;     // from 0 and from 1, so that logarithms are finite
constexpr double kLargestLogRatio = 32;  // beyond it a node is certain to adopt, or never does

}  // namespace

SpontaneousRates::SpontaneousRates(const Surveys& surveys, const LatentTimes& times,
                                   std::span<const double> coefficients)
    : surveys_(surveys),
      times_(times),
      values_(surveys.num_rates, kFirstRate),
      walks_(coefficients.size()),
      factors_(surveys.nodes.size(), 1.0),
      events_(surveys.num_rates, kPriorEvents),
      covariate_sums_(coefficients.size(), 0.0) {
  require(std::ssize(coefficients) == surveys.num_covariates, "each covariate needs a coefficient");
  values_.insert(values_.end(), coefficients.begin(), coefficients.end());
  update_factors();
}

void SpontaneousRates::set_between(std::span<const double> from, std::span<const double> to,
                                   double share) {
  require(from.size() == values_.size() && to.size() == values_.size(),
          "the spontaneous rates belong to other surveys");
  for (std::size_t i = 0; i < values_.size(); ++i) values_[i] = std::lerp(from[i], to[i], share);
  update_factors();
}

void SpontaneousRates::update_factors() {
  const int64_t width = surveys_.num_covariates;
  if (width == 0) return;
  for (Index node = 0; node < surveys_.size(); ++node) {
    const auto own = surveys_.covariates.begin() + node * width;
    const double log_ratio = std::inner_product(own, own + width, coefficients().begin(), 0.0);
    factors_[node] = std::exp(std::clamp(log_ratio, -kLargestLogRatio, kLargestLogRatio));
  }
  count_survived_steps();
}

// For each rate, counts the steps that nodes survived under it, each times the node's hazard ratio.
void SpontaneousRates::count_survived_steps() {
  // First by stratum and by the last step that a node survived, and then back through the steps.
  const int64_t width = surveys_.steps + 1;
  std::vector<double> ending(surveys_.rate_numbers.size(), 0.0);
  for (Index node = 0; node < surveys_.size(); ++node) {
    const Index survived = times_.last(node) - times_.adopts(node);
    if (survived > 0) ending[surveys_.nodes[node].stratum * width + survived] += factors_[node];
  }
  survived_.assign(surveys_.num_rates, 0.0);
  for (int64_t row = 0; row + width <= std::ssize(ending); row += width) {
    double surviving = 0;
    for (int64_t t = width - 1; t > 0; --t) {
      surviving += ending[row + t];
      survived_[surveys_.rate_numbers[row + t]] += surviving;
    }
  }
}

double SpontaneousRates::log_survival() const {
  double total = 0;
  for (std::size_t i = 0; i < survived_.size(); ++i)
    total += survived_[i] * std::log1p(-values_[i]);
  return total;
}

// Per rate: `survived_`, and the steps of adoption too. One step more keeps an empty group in
// range.
std::vector<double> SpontaneousRates::time_at_risk() const {
  std::vector<double> at_risk(survived_);
  for (double& each : at_risk) each += 1;
  for (Index node = 0; node < surveys_.size(); ++node) {
    if (times_.last(node) > 0 && times_.adopts(node))
      at_risk[surveys_.rate_number(node, times_.last(node))] += factors_[node];
  }
  return at_risk;
}

void SpontaneousRates::add_adoption(Index node, Random& random) {
  const Index step = times_.last(node);
  const int count = variates::positive_poisson(std::min(rate(node, step), 1 - kLeastRate), random);
  events_[surveys_.rate_number(node, step)] += count;
  const int64_t width = surveys_.num_covariates;
  for (int64_t i = 0; i < width; ++i)
    covariate_sums_[i] += count * surveys_.covariates[node * width + i];
}

void SpontaneousRates::draw(bool tuning, Random& random) {
  if (surveys_.num_covariates > 0) move_coefficients(tuning, random);
  const std::vector<double> at_risk = time_at_risk();
  for (std::size_t i = 0; i < events_.size(); ++i) {
    const double hazard = variates::gamma(events_[i], random) / at_risk[i];
    values_[i] = std::clamp(-std::expm1(-hazard), kLeastRate, 1 - kLeastRate);
  }
  std::fill(events_.begin(), events_.end(), kPriorEvents);
  std::fill(covariate_sums_.begin(), covariate_sums_.end(), 0.0);
}

// A Metropolis move of each covariate's coefficient, with the rates integrated out and a normal
// prior. While `tuning`, the sizes of moves adapt.
void SpontaneousRates::move_coefficients(bool tuning, Random& random) {
  const std::span<double> moved = coefficients();
  const auto log_posterior = [&] {
    update_factors();
    const std::vector<double> at_risk = time_at_risk();
    double total = 0;
    for (std::size_t i = 0; i < events_.size(); ++i) total -= events_[i] * std::log(at_risk[i]);
    for (std::size_t i = 0; i < moved.size(); ++i)
      total += covariate_sums_[i] * moved[i] - std::pow(moved[i] / kPriorSpread, 2) / 2;
    return total;
  };
  double present = log_posterior();
  for (std::size_t i = 0; i < moved.size(); ++i) {
    const double before = moved[i];
    moved[i] += walks_[i].step(random);
    const double proposed = log_posterior();
    const bool accepted = variates::accepts(proposed, present, random);
    if (accepted) {
      present = proposed;
    } else {
      moved[i] = before;
    }
    if (tuning) walks_[i].tune(accepted);
  }
  update_factors();
}

}  // namespace cascadence
