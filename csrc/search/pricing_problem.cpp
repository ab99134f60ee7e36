#include "search/pricing_problem.hpp"

#include "base/signal_cost.hpp"

namespace leofast {

double PricingProblem::beam_cost(const Tangent& tangent, double all, double always_on) {
  return tangent.need / nested_eigenvalue(tangent.multiplier, all, always_on);
}

double PricingProblem::search(const Problem& problem, const SetGains& set_gains, const ColumnPool& pool, int user,
                              const Tangent& tangent, const double* link_charge, double limit, int wanted) {
  pool_ = &pool;
  user_ = user;
  tangent_ = tangent;
  found_count_ = 0;
  wanted_ = std::min({wanted, kMostFound, pool.free_places(user)});
  limit_ = limit;
  abandoned_ = kInfinity;
  if (!std::isfinite(tangent.need + tangent.multiplier[0] + tangent.multiplier[1]) || std::isnan(limit))
    return -kInfinity;
  const SatelliteSet always_on = problem.always_on(user);
  const SatelliteSet allowed = (allowed_ ? *allowed_ : problem.usable)[user];
  const SatelliteSet forced = forced_ ? (*forced_)[user] : SatelliteSet{};
  const int cones =
      always_on.empty() || always_on == allowed || allowed.size() <= tuning::kLinksForOneCone ? 1 : tuning::kCones;
  for (int cone = 0; cone < cones; ++cone) {
    // The eigenvalue is convex in the share of the gain that comes from always-on links. Each cone is a range of that
    // share, within which a chord bounds the eigenvalue from above and is linear in the links.
    const double from = 1.0 * cone / cones, to = (cone + 1.0) / cones;
    const double at_from = nested_eigenvalue(tangent.multiplier, 1, from),
                 slope = (nested_eigenvalue(tangent.multiplier, 1, to) - at_from) / (to - from);
    cone_from_ = cone == 0 ? -1 : from;
    cone_to_ = cone + 1 == cones ? 2 : to;
    link_count_ = 0;
    Node root = {{}, problem.max_links[user], 0, 0, 0, 0};
    for (int l : allowed) {
      const double all = set_gains.free_gain(user)[l], own_always_on = always_on.has(l) ? all : 0;
      const double weight = (at_from - slope * from) * all + slope * own_always_on;
      const double worthwhile = link_charge[l] > 0 ? std::sqrt(tangent.need * weight / link_charge[l]) : kInfinity;
      links_[link_count_] = {l, all, own_always_on, weight, link_charge[l], worthwhile >= 0 ? worthwhile : 0};
      if (forced.has(l))
        root = with(root, links_[link_count_]);
      else
        ++link_count_;
    }
    std::sort(links_, links_ + link_count_, [](const Link& a, const Link& b) {
      if (a.worthwhile != b.worthwhile) return a.worthwhile > b.worthwhile;
      return a.all != b.all ? a.all > b.all : a.satellite < b.satellite;
    });
    nodes_left_ = tuning::kMostSetNodes;
    for (int k = link_count_ - 1; k >= 0 && problem.limits_links; --k) {
      const bool is_last = k + 1 == link_count_;
      links_[k].most_weight = std::max(links_[k].weight, is_last ? 0 : links_[k + 1].most_weight);
      links_[k].least_charge = std::min(links_[k].charge, is_last ? kInfinity : links_[k + 1].least_charge);
    }
    visit(0, root, relaxed_cost(0, root));
    if (root.weight > 0) collect(root);
  }
  return std::min(limit_, abandoned_);
}

// Solves the continuous relaxation, in which the links from `from` on may be taken in part, as a fractional knapsack.
double PricingProblem::relaxed_cost(int from, const Node& node) const {
  double weight = node.weight, charge = node.charge;
  for (const Link* link = links_ + from; link < links_ + link_count_ && weight < link->worthwhile; ++link) {
    // This link is taken in part, up to the weight at which more of it stops paying.
    if (weight + link->weight > link->worthwhile)
      return charge + link->charge * (2 * link->worthwhile - weight) / link->weight;
    weight += link->weight;
    charge += link->charge;
  }
  return tangent_.need / weight + charge;
}

// Bounds the cost of adding the few links that the user may still have, as if each were the strongest and the cheapest.
double PricingProblem::cost_of_few(int from, const Node& node) const {
  const Link& best = links_[from];
  double least = kInfinity;
  for (int added = 1; added <= node.links_left; ++added)
    least = std::min(least, tangent_.need / (node.weight + added * best.most_weight) + added * best.least_charge);
  return least + node.charge;
}

PricingProblem::Node PricingProblem::with(const Node& node, const Link& link) {
  return {node.links.with(link.satellite), node.links_left - 1,       node.all + link.all,
          node.always_on + link.always_on, node.weight + link.weight, node.charge + link.charge};
}

void PricingProblem::visit(int from, const Node& node, double relaxed) {
  for (int next = from; next < link_count_ && node.links_left > 0; ++next) {
    if (next > from) relaxed = relaxed_cost(next, node);
    double rest = relaxed;
    if (node.links_left < link_count_ - next) rest = std::max(rest, cost_of_few(next, node));
    if (rest >= limit_) return;
    if (--nodes_left_ < 0) {
      abandoned_ = std::min(abandoned_, rest);
      return;
    }
    const Node child = with(node, links_[next]);
    // If the relaxation takes the whole link anyway, fixing it on leaves the relaxed cost unchanged.
    const double below = child.weight <= links_[next].worthwhile ? relaxed : relaxed_cost(next + 1, child);
    if (!(below >= limit_)) visit(next + 1, child, below);
    if (tangent_.need < (limit_ - child.charge) * child.weight) collect(child);
  }
}

void PricingProblem::collect(const Node& node) {
  if (node.always_on < cone_from_ * node.all || node.always_on >= cone_to_ * node.all) return;
  const double value = beam_cost(tangent_, node.all, node.always_on) + node.charge;
  if (!(value < limit_) || pool_->find(user_, node.links)) return;
  if (wanted_ == 0) {
    limit_ = value;
    return;
  }
  if (found_count_ == wanted_) std::pop_heap(found_, found_ + found_count_--);
  found_[found_count_++] = {value, node.links};
  std::push_heap(found_, found_ + found_count_);
  if (found_count_ == wanted_) limit_ = found_[0].value;
}

}  // namespace leofast
