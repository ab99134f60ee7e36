#include "search/set_finder.hpp"

namespace leofast {
namespace {

constexpr int kMostNodes = 1500;  // keeps the work from growing as 2^L; what is left counts at its relaxed cost

}  // namespace

double SetFinder::beam_cost(const Tangent& tangent, double all, double early) {
  const double a = tangent.price[0] * all, b = tangent.price[1] * early;
  if (b == 0) return tangent.need / a;
  return 2 * tangent.need / (a + b + std::sqrt((a - b) * (a - b) + 4 * b * tangent.price[0] * early));
}

double SetFinder::search(const Problem& problem, const SetPricer& pricer, const SetPool& pool, int user,
                         const Tangent& tangent, const double* link_price, double limit, int wanted) {
  pool_ = &pool;
  user_ = user;
  tangent_ = tangent;
  link_count_ = found_count_ = 0;
  wanted_ = std::min({wanted, kMostFound, pool.room(user)});
  nodes_left_ = kMostNodes;
  limit_ = limit;
  abandoned_ = kInfinity;
  if (!std::isfinite(tangent.need + tangent.price[0] + tangent.price[1]) || std::isnan(limit)) return -kInfinity;
  for (int l : problem.usable[user]) {
    const double all = pricer.free_reach(user)[l], early = problem.early(user).has(l) ? all : 0;
    const double weight = tangent.price[0] * all + tangent.price[1] * early;  // the trace bounds the eigenvalue
    const double worthwhile = link_price[l] > 0 ? std::sqrt(tangent.need * weight / link_price[l]) : kInfinity;
    links_[link_count_++] = {l, all, early, weight, link_price[l], worthwhile >= 0 ? worthwhile : 0};
  }
  std::sort(links_, links_ + link_count_, [](const Link& a, const Link& b) {
    if (a.worthwhile != b.worthwhile) return a.worthwhile > b.worthwhile;
    return a.all != b.all ? a.all > b.all : a.satellite < b.satellite;
  });
  visit(0, {});
  return std::min(limit_, abandoned_);
}

// The least cost when the links from `from` on may be taken in part.
double SetFinder::relaxed_cost(int from, const Node& node) const {
  double weight = node.weight, price = node.price;
  for (const Link* link = links_ + from; link < links_ + link_count_ && weight < link->worthwhile; ++link) {
    if (weight + link->weight > link->worthwhile) {
      price += link->price * (link->worthwhile - weight) / link->weight;
      weight = link->worthwhile;
      break;
    }
    weight += link->weight;
    price += link->price;
  }
  return tangent_.need / weight + price;
}

void SetFinder::visit(int from, const Node& node) {
  for (int next = from; next < link_count_; ++next) {
    const double rest = relaxed_cost(next, node);
    if (rest >= limit_) return;
    if (--nodes_left_ < 0) {
      abandoned_ = std::min(abandoned_, rest);
      return;
    }
    const Link& link = links_[next];
    const Node child = {node.links.with(link.satellite), node.all + link.all, node.early + link.early,
                        node.weight + link.weight, node.price + link.price};
    visit(next + 1, child);
    if (tangent_.need < (limit_ - child.price) * child.weight) offer(child);
  }
}

void SetFinder::offer(const Node& node) {
  const double value = beam_cost(tangent_, node.all, node.early) + node.price;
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
