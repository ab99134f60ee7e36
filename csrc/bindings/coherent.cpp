// The entry points of the coherent model.
#include "bindings/common.hpp"
#include "planner.hpp"

namespace leofast {
namespace {

// Holds the arrays of a frame for as long as the core looks at them.
struct FrameArrays {
  explicit FrameArrays(const py::tuple& fields)
      : response(fields[0]),
        mean(fields[1]),
        variance(fields[2]),
        min_rate(fields[3]),
        max_users(fields[4]),
        budget_w(fields[5]),
        usable(fields[6]),
        kept(fields[7]),
        max_links(fields[11]),
        max_handovers(fields[12]) {
    if (response.ndim() != 3 || response.size() == 0) throw py::value_error("response has the wrong shape");
    const py::ssize_t satellites = response.shape(0), users = response.shape(1);
    view = {static_cast<int>(satellites),
            static_cast<int>(users),
            static_cast<int>(response.shape(2)),
            response.data(),
            checked("mean", mean, {satellites, users}),
            checked("variance", variance, {satellites, users}),
            checked("usable", usable, {satellites, users}),
            checked("kept", kept, {satellites, users}),
            checked("min_rate", min_rate, {users}),
            checked("max_users", max_users, {satellites}),
            checked("power_budget_w", budget_w, {satellites}),
            fields[8].cast<double>(),
            fields[9].cast<double>(),
            fields[10].cast<double>(),
            checked("max_links", max_links, {users}),
            checked("max_handovers", max_handovers, {satellites})};
  }

  Array<Complex> response;
  Array<double> mean, variance, min_rate, max_users, budget_w;
  Array<bool> usable, kept;
  Array<double> max_links, max_handovers;
  FrameView view;
};

const char* name_of(Stop stop) {
  constexpr const char* kNames[] = {"settled", "any_plan",     "cut_short", "refuted",     "crowded", "looks_crowded",
                                    "far_off", "excess_stuck", "no_beams",  "gap_reached", "stalled", "out_of_room"};
  return kNames[static_cast<int>(stop)];
}

class Workspace {
 public:
  // Calls work(planner, frame, call, output) without the interpreter's lock.
  template <class Work>
  py::dict run(const FrameArrays& frame, const CallFields& fields, const Work& work) {
    const auto lock = claim(mutex_);
    const FrameView& view = frame.view;
    Call call = call_from(fields);
    Control clock;
    clock.start(kInfinity, nullptr);
    Array<Complex> beams({view.satellites, view.users, view.antennas});
    auto rate_prices = zeros<double>({view.users}), budget_prices = zeros<double>({view.satellites});
    const Output output = {beams.mutable_data(), rate_prices.mutable_data(), budget_prices.mutable_data()};
    const py::ssize_t entries = beams.size();
    Result result;
    {
      py::gil_scoped_release release;
      std::fill_n(output.beams, entries, Complex{});
      call.deadline_s -= clock.elapsed_s();  // Clearing the beams of a large frame takes milliseconds.
      result = work(planner_, view, call, output);
    }
    py::dict answer = answer_from(result, planner_.diagnosis());
    answer["beams"] = beams;
    answer["rate_prices_w"] = rate_prices;
    answer["budget_prices"] = budget_prices;
    if (!result.has_prices)
      for (const char* key : {"rate_prices_w", "budget_prices"}) answer[key] = py::none();
    answer["work"] = planner_.work();
    if (result.first_plan) answer["first_plan"] = *result.first_plan;
    if (result.stop) answer["stop"] = name_of(*result.stop);
    if (const Report& report = result.report; report.iterations > 0)
      answer["report"] = py::make_tuple(result.objective_w, report.iterations, report.primal_residual,
                                        report.dual_residual, report.outcome == Outcome::kSolved);
    if (!planner_.iterates().empty()) {
      py::list iterates;
      for (const Iterate& at : planner_.iterates())
        iterates.append(py::make_tuple(at.objective, at.radiated, at.penalty, at.excess_links, at.subproblems));
      answer["iterates"] = iterates;
    }
    return answer;
  }

  py::dict screen(const FrameArrays& frame) {
    const auto lock = claim(mutex_);
    Result result;
    {
      py::gil_scoped_release release;
      result = planner_.screen(frame.view);
    }
    return answer_from(result, planner_.diagnosis());
  }

 private:
  std::mutex mutex_;
  Planner planner_;
};

// `watch` must outlive the call. An exception in it stays set until the core has unwound.
Request request_from(const FrameArrays& frame, const std::optional<Array<double>>& credits_w, std::optional<double> gap,
                     const py::object& watch) {
  if (gap && !(*gap >= 0 && *gap < 1)) throw py::value_error("gap must be at least 0 and below 1");
  Request request;
  if (credits_w) request.credits_w = checked("credits_w", *credits_w, {frame.view.satellites, frame.view.users});
  request.proof.gap = gap.value_or(-1);
  if (watch.is_none()) return request;
  request.proof.watch = [&watch](double total_w, double bound_w) {
    py::gil_scoped_acquire gil;
    return py::reinterpret_steal<py::object>(PyObject_CallFunction(watch.ptr(), "dd", total_w, bound_w)).ptr() !=
           nullptr;
  };
  return request;
}

py::dict priced(Workspace& self, const py::tuple& fields, const CallFields& call,
                const std::optional<Array<double>>& credits_w, std::optional<double> gap, const py::object& watch) {
  const FrameArrays frame(fields);
  const Request request = request_from(frame, credits_w, gap, watch);
  return self.run(frame, call, [&](Planner& planner, const FrameView& view, const Call& how, const Output& output) {
    return planner.priced(view, how, request, output);
  });
}

py::dict admit(Workspace& self, const py::tuple& fields, const CallFields& call,
               const std::optional<Array<double>>& credits_w, const Array<std::int32_t>& ranks,
               const Array<bool>& served_before, std::optional<double> gap, const py::object& watch) {
  const FrameArrays frame(fields);
  const Request request = request_from(frame, credits_w, gap, watch);
  auto served = zeros<bool>({frame.view.users});
  const Candidates candidates = candidates_from(ranks, served_before, served);
  py::dict answer =
      self.run(frame, call, [&](Planner& planner, const FrameView& view, const Call& how, const Output& output) {
        return planner.priced(view, how, request, output, &candidates);
      });
  answer["served"] = served;
  return answer;
}

py::dict adapt(Workspace& self, const py::tuple& fields, const CallFields& call, const Array<bool>& links,
               const Array<double>& budget_prices, bool seeks_proof) {
  const FrameArrays frame(fields);
  const Start start = {checked("links", links, {frame.view.satellites, frame.view.users}),
                       checked("budget_prices", budget_prices, {frame.view.satellites})};
  return self.run(frame, call, [&](Planner& planner, const FrameView& view, const Call& how, const Output& output) {
    return planner.adapt(view, how, start, seeks_proof, output);
  });
}

py::dict reweighted(Workspace& self, const py::tuple& fields, const CallFields& call, double epsilon,
                    double first_penalty, double most_penalty, double growth, int most_outer, int most_inner,
                    double tolerance) {
  const ReweightingSettings settings = {epsilon,    first_penalty, most_penalty, growth,
                                        most_outer, most_inner,    tolerance};
  return self.run(FrameArrays(fields), call,
                  [&](Planner& planner, const FrameView& view, const Call& how, const Output& output) {
                    return planner.reweighted(view, how, settings, output);
                  });
}

py::dict beamform(Workspace& self, const py::tuple& fields, const CallFields& call) {
  return self.run(FrameArrays(fields), call,
                  [](Planner& planner, const FrameView& view, const Call& how, const Output& output) {
                    return planner.beamform(view, how, output);
                  });
}

py::dict screen(Workspace& self, const py::tuple& fields) { return self.screen(FrameArrays(fields)); }

Subproblem view_subproblem(const FrameView& view, const Array<double>& weights, double penalty_w,
                           const std::optional<Array<Complex>>& lambda) {
  return {checked("weights", weights, {view.satellites, view.users}), penalty_w,
          lambda ? checked("lambda", *lambda, {kSegments, view.users}) : nullptr};
}

py::dict subproblem(Workspace& self, const py::tuple& fields, const CallFields& call, const Array<double>& weights,
                    double penalty_w, const std::optional<Array<Complex>>& lambda) {
  const FrameArrays frame(fields);
  const Subproblem problem = view_subproblem(frame.view, weights, penalty_w, lambda);
  return self.run(frame, call, [&](Planner& planner, const FrameView& view, const Call& how, const Output& output) {
    return planner.subproblem(view, how, problem, output);
  });
}

py::dict newton_step(Workspace& self, const py::tuple& fields, const Array<double>& weights, double penalty_w,
                     const Array<Complex>& lambda, double barrier_w, const Array<double>& point) {
  const FrameArrays frame(fields);
  const std::optional<Array<Complex>> held = lambda;
  const Subproblem problem = view_subproblem(frame.view, weights, penalty_w, held);
  const py::ssize_t size = 2 * (frame.view.satellites + frame.view.users);
  Array<double> step(size, checked("point", point, {size}));
  double* values = step.mutable_data();
  py::dict answer = self.run(frame, {kInfinity, 1, false},
                             [&](Planner& planner, const FrameView& view, const Call&, const Output& output) {
                               return planner.newton_step(view, problem, barrier_w, values, output);
                             });
  answer["step"] = step;
  return answer;
}

}  // namespace

void bind_coherent(py::module_& module) {
  py::class_<Workspace>(module, "Workspace", py::module_local())
      .def(py::init<>())
      .def("priced", &priced)
      .def("admit", &admit)
      .def("adapt", &adapt)
      .def("reweighted", &reweighted)
      .def("beamform", &beamform)
      .def("screen", &screen)
      .def("subproblem", &subproblem)
      .def("newton_step", &newton_step);
}

}  // namespace leofast
