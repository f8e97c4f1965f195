// Metropolis-Hastings births, deaths and moves. Each step looks at no more than 2^d cells.
#pragma once

#include <optional>

#include "core/random.hpp"
#include "core/run.hpp"
#include "points/geometry.hpp"
#include "points/interaction.hpp"

namespace mf::points {

// An intensity for each type, constant on the tiles of a grid. New points are proposed from it.
class Intensity {
 public:
  // `values` is [type][z][y][x]; an unused axis has the breaks {0, 0}.
  Intensity(std::array<std::vector<double>, 3> breaks, std::span<const double> values,
            int dimensions);

  double total() const { return cumulative_.back(); }
  int types() const { return types_; }
  TypedPoint draw(Random& random) const;

 private:
  std::array<std::vector<double>, 3> breaks_;
  std::vector<double> cumulative_;
  int dimensions_, types_;
};

struct Process {
  Window window;
  Intensity intensity;
  Interaction interaction;
  std::vector<double> theta;  // as for Interaction::log_factor
  bool periodic;
};

// Thrown when a pattern outgrows its limit.
struct Runaway : std::runtime_error {
  Runaway() : std::runtime_error("the simulation ran away") {}
};

class BirthDeath {
 public:
  // Starts from the empty pattern.
  BirthDeath(const Process& process, Index most_points, Random random, Run& run);

  void advance(Index steps);
  // Runs until each point has been replaced many times over, then as long again, and at least
  // `least_steps`. The second part's length does not depend on its own course, so it adds no bias.
  // Returns false if it gave up, because the points are too crowded to be replaced.
  bool equilibrate(Index least_steps);
  std::vector<TypedPoint> points() const;

 private:
  struct Member {
    Point at;
    std::int32_t id, type;
  };
  struct Place {
    std::int32_t cell, slot;
  };

  void step();
  Member& member(Index id) { return members_[places_[id].cell][places_[id].slot]; }
  std::int32_t* counts_of(Index id) { return counts_.data() + id * counters_; }
  // Calls visit(member, offset, squared distance).
  template <class Visit>
  void for_each_near(const Point& at, Index except, Visit visit);
  // The interaction's part of the log conditional intensity; `id` is the point's own if it is
  // present.
  double log_interaction(const TypedPoint& point, Index id);
  void insert(const TypedPoint& point);
  void erase(Index id);

  const Process& process_;
  Index most_points_, challenged_ = 0, replaced_ = 0;  // deaths and moves, proposed and made
  Random random_;
  Run& run_;
  Cells cells_;
  std::vector<std::vector<Member>> members_;  // by cell
  std::vector<Place> places_;                 // by id
  const Index counters_;
  std::vector<std::int32_t> counts_;  // [id][counter]
};

struct SimulationSettings {
  std::optional<Index> steps;  // if absent, until equilibrium
  Index least_steps, most_points;
};

struct Simulated {
  std::vector<TypedPoint> points;
  bool is_jammed = false;
};

// Patterns number first, first + 1, ... of the family that `seed` names.
std::vector<Simulated> simulate(const Process& process, const SimulationSettings& settings,
                                Index first, Index count, Seed seed, Run& run);

}  // namespace mf::points
