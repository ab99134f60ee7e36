// The entry points of the asynchronous model.
#include "bindings/common.hpp"
#include "network/planner.hpp"

namespace leofast {
namespace {

// Holds the arrays of a network for as long as the core looks at them.
struct NetworkArrays {
  explicit NetworkArrays(const py::tuple& fields)
      : mean(fields[1]),
        variance(fields[2]),
        min_rate(fields[3]),
        max_users(fields[4]),
        budget_w(fields[5]),
        max_links(fields[11]),
        max_handovers(fields[12]),
        usable(fields[6]),
        kept(fields[7]),
        ends(fields[13]) {
    const py::ssize_t pairs = mean.size(), satellites = max_users.size(), users = min_rate.size();
    if (2 * pairs > std::numeric_limits<int>::max()) throw py::value_error("the network is too large");
    view.satellites = static_cast<int>(satellites);
    view.users = static_cast<int>(users);
    view.pairs = static_cast<int>(pairs);
    view.ends = checked("pairs", ends, {pairs, 2});
    for (py::ssize_t p = 0; p < pairs; ++p)
      if (view.ends[2 * p] < 0 || view.ends[2 * p] >= satellites || view.ends[2 * p + 1] < 0 ||
          view.ends[2 * p + 1] >= users)
        throw py::value_error("pairs are out of range");
    read_responses(fields[0]);
    view.mean = mean.data();
    view.variance = checked("variance", variance, {pairs});
    view.usable = checked("usable", usable, {pairs});
    view.kept = checked("kept", kept, {pairs});
    view.min_rate = min_rate.data();
    view.max_links = checked("max_links", max_links, {users});
    view.max_users = max_users.data();
    view.max_handovers = checked("max_handovers", max_handovers, {satellites});
    view.budget_w = checked("power_budget_w", budget_w, {satellites});
    view.noise_w = fields[8].cast<double>();
    view.handover_w = fields[9].cast<double>();
    view.handover_fraction = fields[10].cast<double>();
    view.phase_error_rad = fields[14].cast<double>();
    if (!fields[15].is_none()) read_cells(fields[15]);
    if (!fields[16].is_none()) read_pointing(fields[16]);
  }

  // Cells with at most one member that needs a rate are lone users.
  void read_cells(const py::object& given) {
    const std::int32_t* cell = checked("cells", cells = given, {view.users});
    std::vector<char> is_taken(view.users);
    for (int u = 0; u < view.users; ++u) {
      if (cell[u] < 0 || cell[u] >= view.users) throw py::value_error("cells are out of range");
      if (view.min_rate[u] > 0 && std::exchange(is_taken[cell[u]], true)) view.cells = cell;
    }
  }

  void read_pointing(const py::object& given) {
    std::tie(directions, off_axis_deg, gain_db) = given.cast<std::tuple<Array<double>, Array<double>, Array<double>>>();
    if (gain_db.size() == 0 || gain_db.size() > std::numeric_limits<int>::max())
      throw py::value_error("gain_db has the wrong shape");
    view.pattern_size = static_cast<int>(gain_db.size());
    view.directions = checked("directions", directions, {view.pairs, 3});
    view.off_axis_deg = checked("off_axis_deg", off_axis_deg, {view.pattern_size});
    view.gain_db = gain_db.data();
  }

  void read_responses(const py::object& given) {
    if (py::isinstance<py::tuple>(given)) {
      std::tie(cosines, view.rows, view.columns, view.spacing) =
          given.cast<std::tuple<Array<double>, int, int, double>>();
      view.cosines = checked("cosines", cosines, {view.pairs, 2});
      view.antennas =
          std::min(view.rows, view.columns) > 0 && 1.0 * view.rows * view.columns < 1e6 ? view.rows * view.columns : 0;
    } else {
      response = given;
      view.antennas = response.ndim() == 2 ? static_cast<int>(response.shape(1)) : 0;
      view.response = checked("response", response, {view.pairs, view.antennas});
    }
    if (view.antennas == 0) throw py::value_error("response has the wrong shape");
  }

  Array<Complex> response;
  Array<double> cosines, mean, variance, min_rate, max_users, budget_w, max_links, max_handovers;
  Array<double> directions, off_axis_deg, gain_db;
  Array<bool> usable, kept;
  Array<std::int32_t> ends, cells;
  network::FrameView view{};
};

// As CallFields, and then None or a function of the stage and the share of it that is done, and the time
// that the recheck takes per beam and pair of its satellite.
using WatchedCall = std::tuple<double, int, bool, py::object, double>;
// The last plan's prices of rates and of budgets.
using Start = std::optional<std::tuple<Array<double>, Array<double>>>;

// Reports progress whenever the core looks for an interrupt. An exception from the report ends the call as one would.
class Watcher {
 public:
  explicit Watcher(const WatchedCall& fields)
      : call(call_from({std::get<0>(fields), std::get<1>(fields), std::get<2>(fields)})),
        report_(std::get<3>(fields)),
        signal_check_(call.interrupt_check),
        outer_(std::exchange(innermost_, this)) {
    if (!report_.is_none()) call.interrupt_check = [] { return innermost_->check(); };
  }
  ~Watcher() { innermost_ = outer_; }

  Call call;
  network::Progress progress;

 private:
  bool check() {
    if (signal_check_ && signal_check_()) return true;
    py::gil_scoped_acquire gil;
    try {
      report_(progress.stage, progress.share);
      return false;
    } catch (py::error_already_set& error) {
      error.restore();
      return true;
    }
  }

  static inline thread_local Watcher* innermost_ = nullptr;
  py::object report_;
  Control::InterruptCheck signal_check_;
  Watcher* outer_;
};

// Calls work(planner) without the interpreter's lock.
template <class Work>
py::dict plan_network(const network::FrameView& view, const WatchedCall& fields, const Work& work) {
  Watcher watcher(fields);
  std::optional<network::Planner> planner;
  Ending ending;
  {
    py::gil_scoped_release release;
    ending = work(planner.emplace(view, watcher.call, watcher.progress, std::get<4>(fields)));
  }
  py::dict answer = answer_from(ending, planner->diagnosis());
  Array<std::int64_t> links(planner->link_count());
  Complex* memory = planner->release_memory();
  const py::object owner = memory ? py::capsule(memory, [](void* block) { std::free(block); }) : py::object();
  Array<Complex> beams({planner->link_count(), view.antennas}, memory, owner);
  auto rate_prices = zeros<double>({view.users}), budget_prices = zeros<double>({view.satellites});
  const network::Output output = {links.mutable_data(), beams.mutable_data(), rate_prices.mutable_data(),
                                  budget_prices.mutable_data()};
  {
    py::gil_scoped_release release;
    planner->write(output);
    planner.reset();
  }
  answer["work"] = watcher.progress.work;
  py::list plans;
  for (const auto& [work_done, served, cost_w] : watcher.progress.plans)
    plans.append(py::make_tuple(work_done, served, cost_w));
  answer["plans"] = plans;
  answer["links"] = links;
  answer["beams"] = beams;
  answer["rate_prices_w"] = rate_prices;
  answer["budget_prices"] = budget_prices;
  return answer;
}

network::Hints hints_from(const network::FrameView& view, const std::optional<Array<double>>& credits_w,
                          const Start& start) {
  return {credits_w ? checked("credits_w", *credits_w, {view.pairs}) : nullptr,
          start ? checked("rate_prices_w", std::get<0>(*start), {view.users}) : nullptr,
          start ? checked("budget_prices", std::get<1>(*start), {view.satellites}) : nullptr};
}

// It holds nothing: beside a network's solve, finding the memory takes no time.
struct NetworkWorkspace {
  py::dict priced(const py::tuple& fields, const WatchedCall& call, const std::optional<Array<double>>& credits_w,
                  const Start& start) const {
    const NetworkArrays frame(fields);
    const network::Hints hints = hints_from(frame.view, credits_w, start);
    return plan_network(frame.view, call, [&](network::Planner& planner) { return planner.priced(hints); });
  }

  py::dict admit(const py::tuple& fields, const WatchedCall& call, const std::optional<Array<double>>& credits_w,
                 const Start& start, const Array<std::int32_t>& ranks, const Array<bool>& served_before) const {
    const NetworkArrays frame(fields);
    const network::Hints hints = hints_from(frame.view, credits_w, start);
    auto served = zeros<bool>({frame.view.users});
    const Candidates candidates = candidates_from(ranks, served_before, served);
    py::dict answer =
        plan_network(frame.view, call, [&](network::Planner& planner) { return planner.admit(hints, candidates); });
    answer["served"] = served;
    return answer;
  }

  py::dict adapt(const py::tuple& fields, const WatchedCall& call, const Start& start, bool seeks_proof) const {
    const NetworkArrays frame(fields);
    const network::Hints hints = hints_from(frame.view, {}, start);
    return plan_network(frame.view, call, [&](network::Planner& planner) { return planner.adapt(hints, seeks_proof); });
  }

  py::dict beamform(const py::tuple& fields, const WatchedCall& call, bool matched) const {
    return plan_network(NetworkArrays(fields).view, call,
                        [&](network::Planner& planner) { return planner.beamform(matched); });
  }

  py::dict screen(const py::tuple& fields) const {
    return plan_network(NetworkArrays(fields).view, {kInfinity, 1, false, py::none(), 0},
                        [](network::Planner& planner) { return planner.screen(); });
  }
};

}  // namespace

void bind_network(py::module_& module) {
  py::class_<NetworkWorkspace>(module, "NetworkWorkspace", py::module_local())
      .def(py::init<>())
      .def("priced", &NetworkWorkspace::priced)
      .def("admit", &NetworkWorkspace::admit)
      .def("adapt", &NetworkWorkspace::adapt)
      .def("beamform", &NetworkWorkspace::beamform)
      .def("screen", &NetworkWorkspace::screen);
}

}  // namespace leofast
