#include "points/birth_death.hpp"

#include "core/math.hpp"

namespace mf::points {

Intensity::Intensity(std::array<std::vector<double>, 3> breaks, std::span<const double> values,
                     int dimensions)
    : breaks_(std::move(breaks)), dimensions_(dimensions) {
  const auto tiles = [&](int axis) { return std::ssize(breaks_[axis]) - 1; };
  require(std::min({tiles(0), tiles(1), tiles(2)}) > 0, "bad tiles");
  types_ = std::ssize(values) / (tiles(0) * tiles(1) * tiles(2));
  require(types_ > 0 && types_ * tiles(0) * tiles(1) * tiles(2) == std::ssize(values),
          "bad intensity");
  double total = 0;
  for (Index tile = 0; tile < std::ssize(values); ++tile) {
    double mass = values[tile];
    for (Index axis = 0, rest = tile; axis < dimensions; rest /= tiles(axis++))
      mass *= breaks_[axis][rest % tiles(axis) + 1] - breaks_[axis][rest % tiles(axis)];
    total += mass;
    cumulative_.push_back(total);
  }
  require(total >= 0 && total < infinity, "the intensity is not finite");
}

TypedPoint Intensity::draw(Random& random) const {
  Index tile = 0;
  if (cumulative_.size() > 1)
    tile =
        std::lower_bound(cumulative_.begin(), cumulative_.end() - 1, random.uniform() * total()) -
        cumulative_.begin();
  Point point{};
  for (int axis = 0; axis < dimensions_; ++axis) {
    const double* edge = breaks_[axis].data();
    if (tile) {
      edge += tile % (breaks_[axis].size() - 1);
      tile /= breaks_[axis].size() - 1;
    }
    point[axis] = edge[0] + random.uniform() * (edge[1] - edge[0]);
  }
  return {point, int(tile)};
}

BirthDeath::BirthDeath(const Process& process, Index most_points, Random random, Run& run)
    : process_(process),
      most_points_(most_points),
      random_(random),
      run_(run),
      cells_(process.window.low, process.window.high, 2 * process.interaction.range(),
             std::min(2 * process.intensity.total() + 64, 4e6)),
      members_(cells_.size()),
      counters_(process.interaction.counters()) {
  require(process.theta.size() == process.interaction.terms.size() &&
              process.intensity.types() == process.interaction.types(),
          "one coefficient is needed for each term, and one intensity for each type");
}

template <class Visit>
void BirthDeath::for_each_near(const Point& at, Index except, Visit visit) {
  const double range = process_.interaction.range();
  const Window& window = process_.window;
  // Along each axis: one or two cells, and the position as seen from each.
  int cell[3][2] = {}, count[3] = {1, 1, 1};
  double seen[3][2] = {};
  for (int axis = 0; axis < window.dimensions; ++axis) {
    const double side = window.high[axis] - window.low[axis];
    const bool below = process_.periodic && at[axis] - range < window.low[axis];
    const bool above = process_.periodic && at[axis] + range > window.high[axis];
    seen[axis][0] = at[axis] + below * side;
    seen[axis][1] = at[axis] - above * side;
    cell[axis][0] = cells_.along(axis, seen[axis][0] - range),
    cell[axis][1] = cells_.along(axis, seen[axis][1] + range);
    count[axis] += below | above | (cell[axis][0] != cell[axis][1]);
  }
  for (int z = 0; z < count[2]; ++z)
    for (int y = 0; y < count[1]; ++y)
      for (int x = 0; x < count[0]; ++x)
        for (Member& other : members_[cells_.index(cell[0][x], cell[1][y], cell[2][z])]) {
          const Point from = {seen[0][x], seen[1][y], seen[2][z]};
          const double squared = squared_distance(from, other.at);
          if (squared <= range * range && other.id != except)
            visit(other, difference(other.at, from), squared);
        }
}

double BirthDeath::log_interaction(const TypedPoint& point, Index id) {
  const Interaction& interaction = process_.interaction;
  const auto near = [&](auto visit) {
    for_each_near(point.at, id, [&](const Member& other, const Point& offset, double squared) {
      visit(Neighbour{offset, squared, other.type, counts_of(other.id)});
    });
  };
  double row[max_terms];
  if (!interaction.statistics(point.type, id >= 0, near, row)) return -infinity;
  return interaction.log_factor(point.type, row, process_.theta);
}

void BirthDeath::insert(const TypedPoint& point) {
  const std::int32_t id = places_.size();
  if (id >= most_points_) throw Runaway();
  if (counters_) {
    counts_.resize((id + 1) * counters_);
    std::fill_n(counts_of(id), counters_, 0);
    for_each_near(point.at, -1, [&](const Member& other, const Point&, double squared) {
      process_.interaction.for_each_count(point.type, other.type, squared, [&](const auto& link) {
        ++counts_of(id)[link.slot];
        ++counts_of(other.id)[link.their_slot];
      });
    });
  }
  const Index cell = cells_.of(point.at);
  places_.push_back({std::int32_t(cell), std::int32_t(members_[cell].size())});
  members_[cell].push_back({point.at, id, point.type});
}

void BirthDeath::erase(Index id) {
  if (counters_)
    for_each_near(member(id).at, id, [&](const Member& other, const Point&, double squared) {
      process_.interaction.for_each_count(
          member(id).type, other.type, squared,
          [&](const auto& link) { --counts_of(other.id)[link.their_slot]; });
    });
  // The last member of the cell takes the slot, and the last point takes the id.
  std::vector<Member>& cell = members_[places_[id].cell];
  const Place place = places_[id];
  places_[cell.back().id].slot = place.slot;
  cell[place.slot] = cell.back();
  cell.pop_back();
  if (id + 1 < std::ssize(places_)) {
    places_[id] = places_.back();
    member(id).id = id;
    std::copy_n(counts_of(places_.size() - 1), counters_, counts_of(id));
  }
  places_.pop_back();
}

void BirthDeath::step() {
  const Index n = places_.size();
  const double mass = process_.intensity.total();
  const std::uint32_t kind = random_.bits() >> 29;  // 0 to 2 a birth, 3 to 5 a death, else a move
  const auto accepts = [&](double factor, double log_factor) {
    const double ratio = log_factor == 0 ? factor : factor * std::exp(log_factor);
    return random_.uniform() < ratio;
  };
  if (kind < 3) {
    const TypedPoint born = process_.intensity.draw(random_);
    if (process_.window.contains(born.at) && accepts(mass / (n + 1), log_interaction(born, -1)))
      insert(born);
    return;
  }
  if (n == 0) return;
  ++challenged_;
  const Index id = random_.below(n);
  const TypedPoint from = {member(id).at, member(id).type};
  const double present = log_interaction(from, id);
  if (kind < 6) {
    if (accepts(n / mass, -present)) {
      erase(id);
      ++replaced_;
    }
    return;
  }
  const TypedPoint to = process_.intensity.draw(random_);
  if (!process_.window.contains(to.at)) return;
  erase(id);
  const bool moved = accepts(1, log_interaction(to, -1) - present);
  insert(moved ? to : from);
  replaced_ += moved;
}

void BirthDeath::advance(Index steps) {
  for (Index i = 0; i < steps; ++i) {
    if (i % 1024 == 0) run_.poll();
    step();
  }
}

bool BirthDeath::equilibrate(Index least_steps) {
  // Clusters outlive their points, so attraction needs longer.
  const int turnovers =
      std::ranges::any_of(process_.theta, [](double value) { return value > 0; }) ? 40 : 10;
  Index steps = 0, n = 10;
  for (; replaced_ < turnovers * n && steps < 2000 * n; n = places_.size() + 10) {
    advance(n);
    steps += n;
  }
  // A window that is mostly empty also reaches the cap, but has nothing to replace.
  const bool is_jammed = replaced_ < turnovers * n && challenged_ > 500 * n;
  advance(std::max(steps, least_steps));
  return !is_jammed;
}

std::vector<TypedPoint> BirthDeath::points() const {
  std::vector<TypedPoint> all;
  for (const Place& place : places_) {
    const Member& member = members_[place.cell][place.slot];
    all.push_back({member.at, member.type});
  }
  return all;
}

std::vector<Simulated> simulate(const Process& process, const SimulationSettings& settings,
                                Index first, Index count, Seed seed, Run& run) {
  std::vector<Simulated> patterns(count);
  run.for_each_reported(count, [&](Index i, int) {
    BirthDeath sampler(process, settings.most_points, Random(seed, first + i), run);
    if (settings.steps)
      sampler.advance(*settings.steps);
    else
      patterns[i].is_jammed = !sampler.equilibrate(settings.least_steps);
    patterns[i].points = sampler.points();
  });
  return patterns;
}

}  // namespace mf::points
