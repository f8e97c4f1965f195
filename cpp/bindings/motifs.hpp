#pragma once

#include "motifs/exclusion.hpp"

namespace mf::bindings {

// Python sees them as columns.
struct Sites {
  std::vector<motifs::Site> all;
};

}  // namespace mf::bindings
