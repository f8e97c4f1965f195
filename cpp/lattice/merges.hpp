// Greedy merges of whole classes.
#pragma once

#include "lattice/field.hpp"

namespace mf::lattice {

// What merging classes a and b would gain, given the weight of the edges between them.
using MergeGain = std::function<double(int a, int b, double contact)>;

// Merges the best pair for as long as it gains, or there are more than `most` classes, but not
// below `least`. `gain` may read `moments`, which are kept current. Empty classes are dropped.
void merge_classes(Field& field, Moments& moments, const MergeGain& gain, int least, int most);

}  // namespace mf::lattice
