#include "motifs/overlaps.hpp"

#include <bit>
#include <cmath>

namespace mf::motifs {
namespace {

// A word of a piece.
struct Anchor {
  Index position;
  std::int32_t piece;
  std::uint32_t key;                      // the same for its reverse complement
  std::int32_t visits = 0, partings = 0;  // later copies, and those whose flanks differed

  bool is_motif() const { return partings >= 3 && 3 * partings >= visits; }
  bool is_settled() const { return visits >= 16 && is_motif(); }
};

// The first anchor of each key.
class Anchors {
 public:
  explicit Anchors(Index most)
      : slots_(std::bit_ceil<std::size_t>(2 * most + 64), -1), seen_(slots_.size() / 4) {
    all_.reserve(most);  // so that they never move
  }

  Anchor* find(std::uint32_t key) {
    const std::size_t bit = hash(key) & (64 * seen_.size() - 1);
    if (!(seen_[bit / 64] >> bit % 64 & 1)) return nullptr;
    const std::int32_t index = slots_[slot_of(key)];
    return index < 0 ? nullptr : &all_[index];
  }

  void add(const Anchor& anchor) {
    std::int32_t& index = slots_[slot_of(anchor.key)];
    if (index >= 0) return;
    index = all_.size();
    all_.push_back(anchor);
    const std::size_t bit = hash(anchor.key) & (64 * seen_.size() - 1);
    seen_[bit / 64] |= std::uint64_t(1) << bit % 64;
  }

 private:
  static std::size_t hash(std::uint32_t key) { return key * 0x9E3779B97F4A7C15 >> 32; }

  std::size_t slot_of(std::uint32_t key) const {
    std::size_t slot = hash(key) & (slots_.size() - 1);
    while (slots_[slot] >= 0 && all_[slots_[slot]].key != key)
      slot = (slot + 1) & (slots_.size() - 1);
    return slot;
  }

  std::vector<Anchor> all_;
  std::vector<std::int32_t> slots_;
  std::vector<std::uint64_t> seen_;  // a bit for each hash, which spares most visits to a slot
};

// Calls visit(position, key) for each unmasked word of `length` letters in [first, end).
template <class Visit>
void for_each_key(const Text& text, Index first, Index end, int length, Visit visit) {
  const int bits = std::bit_width(unsigned(text.alphabet - 1));
  const std::uint32_t all = (std::uint64_t(1) << bits * length) - 1;
  std::uint32_t word = 0, mirror = 0;
  for (Index t = first, known = 0; t < end; ++t) {
    const std::uint32_t letter = text.letters[t];
    known = int(letter) == text.alphabet ? 0 : known + 1;
    word = (word << bits | letter) & all;
    mirror = mirror >> 2 | (~letter & 3) << (2 * length - 2) % 32;
    if (known >= length) visit(t + 1 - length, text.strands == 2 ? std::min(word, mirror) : word);
  }
}

// A place from which letters are read in one direction, and how many there are.
struct Cursor {
  Index position, room;
  int step;

  Cursor after(Index count) const { return {position + count * step, room - count, step}; }
};

// How far two places agree. A match scores 1, a mismatch -3, a gap -5, and a mask nothing.
struct Extension {
  Index length = 0, score = 0;
  bool reaches_end = false;
};

Extension extend_straight(const Text& text, Cursor mine, Cursor theirs) {
  const Index room = std::min(mine.room, theirs.room);
  Extension best;
  Index score = 0;
  for (Index k = 0; k < room && score > best.score - 8; ++k) {
    const int a = text.letters[mine.after(k).position], b = text.letters[theirs.after(k).position];
    if (a != text.alphabet && b != text.alphabet)
      score += a == (mine.step == theirs.step ? b : 3 - b) ? 1 : -3;
    if (score >= best.score) best = {k + 1, score, false};
  }
  return room >= 0 && score > best.score - 8 ? Extension{room, score, true} : best;
}

Extension extend(const Text& text, Cursor mine, Cursor theirs) {
  Extension total;
  for (Extension part = extend_straight(text, mine, theirs); true;) {
    total = {total.length + part.length, total.score + part.score, part.reaches_end};
    if (total.reaches_end) return total;
    mine = mine.after(part.length);
    theirs = theirs.after(part.length);
    bool goes_on = false;
    for (int gap : {1, -1, 2, -2, 3, -3}) {
      const Cursor a = mine.after(std::max(gap, 0)), b = theirs.after(std::max(-gap, 0));
      part = extend_straight(text, a, b);
      goes_on = part.score >= (part.reaches_end ? 3 : 8);
      if (!goes_on) continue;
      total = {total.length + std::max(gap, 0), total.score - 5, false};
      mine = a;
      theirs = b;
      break;
    }
    if (!goes_on) return total;
  }
}

struct Copy {
  Index first, end;
  const Anchor* overlap;  // what it was found by, if it is short enough to be a motif
};

}  // namespace

Index mask_overlaps(Text& text, std::span<const Index> firsts, std::span<const Index> ends,
                    int longest, Run& run) {
  require(firsts.size() == ends.size() && text.alphabet > 1, "bad pieces");
  Index letters = 0;
  for (std::size_t i = 0; i < firsts.size(); ++i) {
    require(0 <= firsts[i] && firsts[i] <= ends[i] && ends[i] <= std::ssize(text.letters),
            "a piece is outside the text");
    letters += ends[i] - firsts[i];
  }
  // In a small set even one short overlap would be significant, so every word is an anchor. In a
  // large one, longer words spare the matches of chance.
  const Index anchor_gap = std::clamp<Index>(std::bit_floor<std::size_t>(letters >> 16), 1, 16);
  const int length = std::min<int>(std::ceil((anchor_gap > 1 ? 32 : 24) / std::log2(text.alphabet)),
                                   32 / std::bit_width(unsigned(text.alphabet - 1)));
  Anchors anchors(letters / anchor_gap + 2 * firsts.size());
  std::vector<Copy> copies;

  // The letters before a word, and those after it.
  const auto flanks = [&](const Anchor& word) {
    const Index end = word.position + length;
    return std::array{Cursor{word.position - 1, word.position - firsts[word.piece], -1},
                      Cursor{end, ends[word.piece] - end, 1}};
  };
  // Notes the copy, if there is one, through my word and theirs. Returns where its last word is.
  const auto compare = [&](const Anchor& mine, Anchor& theirs) {
    const bool is_mirrored =
        std::memcmp(&text.letters[mine.position], &text.letters[theirs.position], length);
    const Extension left = extend(text, flanks(mine)[0], flanks(theirs)[is_mirrored]);
    const Extension right = extend(text, flanks(mine)[1], flanks(theirs)[!is_mirrored]);
    const Index score = left.score + length + right.score,
                size = left.length + length + right.length;
    const bool is_long = score >= longest;
    const bool is_overlap = left.reaches_end && right.reaches_end && mine.piece != theirs.piece;
    ++theirs.visits;
    theirs.partings += !is_long && !(is_overlap && 6 * score >= 5 * size);
    if (!is_long && !is_overlap) return mine.position;
    copies.push_back({mine.position - left.length, mine.position + length + right.length,
                      is_long ? nullptr : &theirs});
    return copies.back().end - length;
  };

  for (std::int32_t piece = 0; piece < std::ssize(firsts); ++piece) {
    if (piece % 64 == 0) run.poll();
    const Index first = firsts[piece], last = ends[piece] - length;
    Index compared = -1;
    for_each_key(text, first, ends[piece], length, [&](Index position, std::uint32_t key) {
      const Anchor mine{position, piece, key};
      if (Anchor* theirs = anchors.find(key);
          theirs && position > compared && !theirs->is_settled())
        compared = compare(mine, *theirs);
      if (((position - first) & (anchor_gap - 1)) == 0 || position == last) anchors.add(mine);
    });
  }

  Index masked = 0;
  for (const auto& [first, end, overlap] : copies)
    for (Index t = first; t < end && !(overlap && overlap->is_motif()); ++t) {
      masked += text.letters[t] != text.alphabet;
      text.letters[t] = text.alphabet;
    }
  return masked;
}

}  // namespace mf::motifs
