#include "solver/conic/layout.hpp"

#include <algorithm>
#include <numeric>
#include <set>

namespace voltcone {
namespace {

using kernels::tile;

static_assert(max_section_size <= kernels::max_block_size);

template <class Items>
int count_of(const Items& items) {
    return static_cast<int>(items.size());
}

/// For each block, the others whose rows meet its own in the normal matrix.
std::vector<std::vector<int>> neighbouring_homes(const ConicProgram& program) {
    std::vector<int> clique_of(program.columns);
    std::iota(clique_of.begin(), clique_of.end(), count_of(program.blocks));
    for (int b = 0; b < count_of(program.blocks); ++b) {
        for (const ConicProgram::Moment& moment : program.blocks[b].moments) {
            clique_of[moment.column] = clique_of[moment.column + 1] = b;
        }
    }
    std::vector<std::set<int>> homes(program.blocks.size() + program.columns);
    for (const ConicProgram::Entry& entry : program.entries) {
        homes[clique_of[entry.column]].insert(program.row_home[entry.row]);
    }
    std::vector<std::vector<int>> neighbours(program.blocks.size());
    for (const std::set<int>& clique : homes) {
        for (const int home : clique) {
            std::ranges::copy_if(clique, std::back_inserter(neighbours[home]),
                                 [home](int other) { return other != home; });
        }
    }
    return neighbours;
}

} // namespace

Layout::Sparse Layout::Sparse::of(std::vector<ConicProgram::Entry> entries, int rows) {
    std::ranges::stable_sort(entries, {}, [](const auto& entry) { return std::pair(entry.row, entry.column); });
    Sparse sparse{kernels::Buffer<int>(rows + 1), {}, {}};
    for (const auto& [row, column, value] : entries) {
        if (sparse.start[row + 1] > 0 && sparse.index.back() == column) {
            sparse.value.back() += value;
        } else {
            ++sparse.start[row + 1];
            sparse.index.push_back(column);
            sparse.value.push_back(value);
        }
    }
    std::partial_sum(sparse.start.begin(), sparse.start.end(), sparse.start.begin());
    return sparse;
}

kernels::SparseRows Layout::Sparse::view() const {
    return {count_of(start) - 1, start.data(), index.data(), value.data()};
}

Layout::Layout(const ConicProgram& program, bool in_waves)
    : row_place_(program.rows()), column_place_(program.columns) {
    const int padded_rows = place_rows(program, in_waves);
    place_blocks(program, in_waves);
    place_scalars(program);

    std::vector<ConicProgram::Entry> entries = program.entries;
    for (auto& entry : entries) {
        entry = {row_place_[entry.row], column_place_[entry.column], entry.value};
    }
    rows_ = Sparse::of(entries, padded_rows);
    for (auto& entry : entries) {
        std::swap(entry.row, entry.column);
    }
    columns_ = Sparse::of(std::move(entries), program.columns);
    view_.rows = rows_.view();
    view_.columns = columns_.view();

    list_terms(program);
    const std::vector<std::vector<int>> meeting = cliques();
    analyse_factor(meeting);
    if (in_waves) {
        sort_into_waves(meeting);
    }
    view_.block_count = count_of(blocks_);
    view_.blocks = blocks_.data();
    view_.fans = fans_.data();
    view_.moments = moments_.data();
    view_.terms = terms_.data();
    view_.pattern = {count_of(tile_start_) - 1, tile_start_.data(),   tile_row_.data(),
                     updates_.data(),           first_update_.data(), column_waves_.view()};
    view_.targets = targets_.data();
    view_.first_target = first_target_.data();
    view_.block_waves = block_waves_.view();
    view_.scalar_waves = scalar_waves_.view();
    view_.large_blocks = large_blocks_.view();
}

int Layout::workspace_size() const {
    int size = view_.rows.count;
    for (const kernels::BlockData& block : blocks_) {
        size = std::max(size, 2 * (block.gram + block.probes * block.probes));
    }
    return size;
}

int Layout::place_rows(const ConicProgram& program, bool in_waves) {
    std::vector<int> next(program.blocks.size());
    for (const int home : program.row_home) {
        ++next[home];
    }
    std::vector<int> order(next.size());
    std::iota(order.rbegin(), order.rend(), 0);
    if (in_waves) {
        const std::vector<int> turns = shallow_turns(neighbouring_homes(program), {0});
        for (int home = 0; home < count_of(turns); ++home) {
            order[turns[home]] = home;
        }
    }
    int end = 0;
    for (const int home : order) {
        const int padded = (next[home] + tile - 1) / tile * tile;
        next[home] = end;
        end += padded;
    }
    for (int row = 0; row < program.rows(); ++row) {
        row_place_[row] = next[program.row_home[row]]++;
    }
    return end;
}

void Layout::place_blocks(const ConicProgram& program, bool in_waves) {
    kernels::BlockData next;
    for (const ConicProgram::Block& block : program.blocks) {
        next.size = block.size;
        next.probes = count_of(block.probes);
        next.inputs = block.inputs;
        next.input_row = row_place_[block.input_row];
        next.first_fan = count_of(fans_);
        std::vector<ConicProgram::Moment> moments = block.moments;
        std::ranges::stable_sort(moments, {}, &ConicProgram::Moment::left);
        for (const auto& [left, right, column] : moments) {
            const int probe = next.probe + left * block.size;
            if (fans_.empty() || fans_.back().probe != probe) {
                fans_.push_back({probe, count_of(moments_), count_of(moments_)});
            }
            ++fans_.back().last_moment;
            column_place_[column] = 2 * count_of(moments_);
            column_place_[column + 1] = column_place_[column] + 1;
            moments_.push_back({next.probe + right * block.size, column_place_[column]});
        }
        next.last_fan = count_of(fans_);
        blocks_.push_back(next);
        next.offset += block.size * block.size;
        next.state += block.size;
        next.gram += in_waves ? next.probes * next.probes : 0;
        next.probe += next.probes * block.size;
    }
    view_.scalar_offset = next.offset;
}

void Layout::place_scalars(const ConicProgram& program) {
    view_.ranges = count_of(program.ranges);
    view_.outputs = count_of(program.outputs);
    view_.scalar_column = 2 * count_of(moments_);
    int next = view_.scalar_column;
    for (const int column : program.ranges) {
        column_place_[column] = next++;
    }
    for (const int column : program.outputs) {
        column_place_[column] = next++;
        column_place_[column + 1] = next++;
    }
}

void Layout::list_terms(const ConicProgram& program) {
    for (int b = 0; b < count_of(blocks_); ++b) {
        blocks_[b].first_term = count_of(terms_);
        for (const auto& [left, right, column] : program.blocks[b].moments) {
            const int real = column_place_[column];
            for (int k = columns_.start[real]; k < columns_.start[real + 2]; ++k) {
                const bool is_real = k < columns_.start[real + 1];
                const double value = columns_.value[k];
                terms_.push_back({left, right, columns_.index[k], is_real ? value : 0, is_real ? 0 : -value});
            }
        }
        blocks_[b].last_term = count_of(terms_);
    }
}

std::vector<std::vector<int>> Layout::cliques() const {
    std::vector<std::vector<int>> found;
    for (const kernels::BlockData& block : blocks_) {
        std::vector<int>& rows = found.emplace_back();
        for (int term = block.first_term; term < block.last_term; ++term) {
            rows.push_back(terms_[term].row);
        }
    }
    for (int column = view_.scalar_column; column < view_.columns.count; ++column) {
        found.emplace_back(columns_.index.begin() + columns_.start[column],
                           columns_.index.begin() + columns_.start[column + 1]);
    }
    return found;
}

void Layout::analyse_factor(const std::vector<std::vector<int>>& cliques) {
    // A clique needs only be entered at its first column: elimination hands the rest of it on.
    std::vector<std::vector<int>> pattern(view_.rows.count / tile);
    for (const std::vector<int>& rows : cliques) {
        const int first = rows.empty() ? 0 : std::ranges::min(rows) / tile;
        for (const int row : rows) {
            pattern[first].push_back(row / tile);
        }
    }
    tile_start_ = {0};
    for (int column = 0; column < count_of(pattern); ++column) {
        std::vector<int> rows = std::move(pattern[column]);
        rows.push_back(column);
        std::ranges::sort(rows);
        rows.erase(std::unique(rows.begin(), rows.end()), rows.end());
        if (rows.size() > 1) {
            pattern[rows[1]].insert(pattern[rows[1]].end(), rows.begin() + 1, rows.end());
        }
        tile_row_.insert(tile_row_.end(), rows.begin(), rows.end());
        tile_start_.push_back(count_of(tile_row_));
    }
    for (int column = 0; column < count_of(pattern); ++column) {
        first_update_.push_back(count_of(updates_));
        for (int a = tile_start_[column] + 1; a < tile_start_[column + 1]; ++a) {
            for (int b = tile_start_[column] + 1; b <= a; ++b) {
                updates_.push_back(tile_at(tile_row_[a], tile_row_[b]));
            }
        }
    }
    for (const std::vector<int>& rows : cliques) {
        first_target_.push_back(count_of(targets_));
        for (std::size_t i = 0; i < rows.size(); ++i) {
            for (std::size_t j = 0; j <= i; ++j) {
                const auto [column, row] = std::minmax(rows[i], rows[j]);
                targets_.push_back((tile_at(row / tile, column / tile) * tile + row % tile) * tile + column % tile);
            }
        }
    }
}

void Layout::sort_into_waves(const std::vector<std::vector<int>>& cliques) {
    const int columns = count_of(tile_start_) - 1;
    const int blocks = count_of(blocks_);
    column_waves_ = WaveTable(columns, columns, [&](int column) {
        return std::vector<int>(tile_row_.begin() + tile_start_[column], tile_row_.begin() + tile_start_[column + 1]);
    });
    block_waves_ = WaveTable(blocks, view_.rows.count, [&](int block) { return cliques[block]; });
    scalar_waves_ =
        WaveTable::in_any_order(scalars(), view_.rows.count, [&](int scalar) { return cliques[blocks + scalar]; });
    std::vector<int> size_class(blocks);
    std::ranges::transform(blocks_, size_class.begin(),
                           [](const kernels::BlockData& block) { return block.size - kernels::least_large_size; });
    large_blocks_ = WaveTable(size_class);
}

int Layout::tile_at(int row, int column) const {
    const auto first = tile_row_.begin();
    return static_cast<int>(std::lower_bound(first + tile_start_[column], first + tile_start_[column + 1], row) -
                            first);
}

} // namespace voltcone
