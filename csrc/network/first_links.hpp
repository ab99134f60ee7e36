// Links and guesses that need no beams.
#pragma once

#include "admission/admission.hpp"
#include "network/cells.hpp"

namespace leofast::network {

// The interference that each user would hear from the matched filters of the other users for whom its strongest
// satellite is about the strongest too, over its own noise, if all of them had their SINRs from there. It is empty if
// the terminals point.
std::vector<double> crowding(const Problem& problem);

// The links of the first plan. Each cell keeps its links where they still hold, and otherwise takes the strongest
// satellite that has a beam to spare. The members of those that find none get a rate of 0. `candidates` may be null.
Schedule first_links(const Context& context, Cells& cells, const std::vector<double>& crowded,
                     const Candidates* candidates);

}  // namespace leofast::network
