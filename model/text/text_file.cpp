#include "model/text/text_file.hpp"

#include "model/text/words.hpp"

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstring>
#include <fmt/core.h>
#include <fstream>

namespace voltcone::text {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view utf8_mark = "\xEF\xBB\xBF";
constexpr char32_t replacement_character = 0xFFFD;

unsigned byte_at(std::string_view bytes, std::size_t index) {
    return static_cast<unsigned char>(bytes[index]);
}

void append_utf8(std::string& text, char32_t code) {
    if (code < 0x80) {
        text += static_cast<char>(code);
        return;
    }
    constexpr std::array<unsigned, 4> lead{0, 0xC0, 0xE0, 0xF0};
    unsigned trailing = 1U + (code >= 0x800 ? 1U : 0U) + (code >= 0x10000 ? 1U : 0U);
    text += static_cast<char>(lead[trailing] | (code >> (6 * trailing)));
    while (trailing-- > 0) {
        text += static_cast<char>(0x80U | ((code >> (6 * trailing)) & 0x3FU));
    }
}

/// For UTF-16, which byte of a pair is the high one. With no mark, the zero bytes of ASCII letters tell.
std::optional<std::size_t> utf16_high_byte(std::string_view bytes) {
    if (bytes.starts_with("\xFF\xFE") || bytes.starts_with("\xFE\xFF")) {
        return bytes.front() == '\xFF' ? 1 : 0;
    }
    const std::size_t pairs = std::min<std::size_t>(bytes.size() / 2, 1024);
    std::array<std::size_t, 2> zeros{};
    for (std::size_t i = 0; i < 2 * pairs; ++i) {
        zeros[i % 2] += bytes[i] == '\0' ? 1 : 0;
    }
    const std::size_t high = zeros[1] > zeros[0] ? 1 : 0;
    return 2 * zeros[high] > pairs && 8 * zeros[1 - high] < pairs ? std::optional(high) : std::nullopt;
}

std::string from_utf16(std::string_view bytes, std::size_t high) {
    const auto unit = [&](std::size_t i) -> char32_t {
        return i + 1 < bytes.size() ? (byte_at(bytes, i + high) << 8U) | byte_at(bytes, i + 1 - high) : 0;
    };
    std::string text;
    for (std::size_t i = 0; i + 1 < bytes.size(); i += 2) {
        char32_t code = unit(i);
        if ((code & 0xFC00U) == 0xD800 && (unit(i + 2) & 0xFC00U) == 0xDC00) {
            i += 2;
            code = 0x10000 + ((code & 0x3FFU) << 10U) + (unit(i) & 0x3FFU);
        }
        append_utf8(text, (code & ~0x7FFU) == 0xD800 ? replacement_character : code);
    }
    return text;
}

bool is_utf8(std::string_view line) {
    for (std::size_t i = 0; i < line.size();) {
        const unsigned lead = byte_at(line, i++);
        if (lead < 0x80) {
            continue;
        }
        const std::size_t trailing = 1U + (lead >= 0xE0 ? 1U : 0U) + (lead >= 0xF0 ? 1U : 0U);
        if (lead < 0xC2 || lead > 0xF4 || i + trailing > line.size()) {
            return false;
        }
        // These leads rule out overlong forms, surrogates and what lies past U+10FFFF.
        const unsigned next = byte_at(line, i);
        if ((lead == 0xE0 && next < 0xA0) || (lead == 0xED && next > 0x9F) || (lead == 0xF0 && next < 0x90) ||
            (lead == 0xF4 && next > 0x8F)) {
            return false;
        }
        for (const std::size_t end = i + trailing; i < end; ++i) {
            if ((byte_at(line, i) & 0xC0U) != 0x80) {
                return false;
            }
        }
    }
    return true;
}

void append_windows_1252(std::string& text, std::string_view line) {
    // The code page is Latin-1 but for 0x80 to 0x9F.
    constexpr std::u16string_view upper = u"\u20AC\u0081\u201A\u0192\u201E\u2026\u2020\u2021\u02C6\u2030\u0160\u2039"
                                          u"\u0152\u008D\u017D\u008F\u0090\u2018\u2019\u201C\u201D\u2022\u2013\u2014"
                                          u"\u02DC\u2122\u0161\u203A\u0153\u009D\u017E\u0178";
    for (const char letter : line) {
        const unsigned code = static_cast<unsigned char>(letter);
        append_utf8(text, code >= 0x80 && code < 0xA0 ? upper[code - 0x80] : code);
    }
}

/// Line by line, since files that were joined together may mix encodings and hold marks in the middle.
std::string to_utf8(std::string_view bytes) {
    std::string text;
    while (!bytes.empty()) {
        std::string_view line = bytes.substr(0, std::min(bytes.find('\n'), bytes.size() - 1) + 1);
        bytes.remove_prefix(line.size());
        while (line.starts_with(utf8_mark)) {
            line.remove_prefix(utf8_mark.size());
        }
        if (is_utf8(line)) {
            text += line;
        } else {
            append_windows_1252(text, line);
        }
    }
    return text;
}

/// Mends line ends, NULs and DOS's end-of-file character in place. Returns whether all of the text is ASCII.
bool clean_controls(std::string& text) {
    char* out = text.data();
    unsigned all_bits = 0;
    for (const char* in = text.data(), *end = in + text.size(); in != end; ++in) {
        const auto letter = static_cast<unsigned char>(*in);
        all_bits |= letter;
        if (letter >= ' ') {
            *out++ = *in;
        } else if (letter != '\r') {
            *out++ = letter == '\0' || letter == '\x1A' ? ' ' : *in;
        } else if (in[1] != '\n') {
            *out++ = '\n';
        }
    }
    text.resize(static_cast<std::size_t>(out - text.data()));
    return all_bits < 0x80;
}

std::vector<std::string> entries_of(const fs::path& folder) {
    std::vector<std::string> names;
    std::error_code error;
    for (fs::directory_iterator entry(folder.empty() ? "." : folder, error), end; !error && entry != end;
         entry.increment(error)) {
        names.push_back(entry->path().filename().string());
    }
    std::ranges::sort(names);
    return names;
}

fs::path resolve_part(const fs::path& folder, const std::string& part, std::string_view written,
                      const Origin& named_at) {
    if (std::error_code error; fs::exists(folder / part, error)) {
        return folder / part;
    }
    const std::vector<std::string> names = entries_of(folder);
    std::vector<std::string> matches;
    std::ranges::copy_if(names, std::back_inserter(matches),
                         [&](const std::string& name) { return equal_ignoring_case(decode(name), part); });
    if (matches.size() > 1) {
        throw InputError(named_at, "",
                         fmt::format("{} is ambiguous: {} and {} differ only in letter case", quote(written),
                                     quote(matches[0]), quote(matches[1])));
    }
    if (matches.empty()) {
        const bool drive = part.size() == 2 && part[1] == ':';
        throw InputError(named_at, "",
                         fmt::format("cannot find {}{}", quote(written),
                                     drive ? ": it names a Windows drive; write it relative to this file"
                                           : " from the folder '" + (folder.empty() ? "." : folder.string()) + "'" +
                                                 suggestion(part, names)));
    }
    return folder / matches.front();
}

InputError read_failure(const fs::path& path, const std::string& cause, const Origin& named_at = {}) {
    return named_at.file.empty() ? InputError({path.string(), 0}, "", "cannot read the file: " + cause)
                                 : InputError(named_at, "", "cannot read '" + path.string() + "': " + cause);
}

std::ifstream open_regular(const fs::path& path, const Origin& named_at = {}) {
    std::error_code error;
    const fs::file_status status = fs::status(path, error);
    if (error) {
        throw read_failure(path, error.message(), named_at);
    }
    if (!fs::is_regular_file(status)) {
        throw read_failure(path, fs::is_directory(status) ? "it is a folder" : "it is not a regular file", named_at);
    }
    std::ifstream stream(path, std::ios::binary);
    if (!stream) {
        throw read_failure(path, std::generic_category().message(errno), named_at);
    }
    return stream;
}

std::string read_block(std::ifstream& stream, const fs::path& path) {
    std::string bytes(std::size_t{1} << 20U, '\0');
    if (stream.read(bytes.data(), std::ssize(bytes)).bad()) {
        throw read_failure(path, "it ended early");
    }
    bytes.resize(stream.gcount());
    return bytes;
}

/// Where the last line that is sure to be whole ends, in any of the encodings; 0 if none does.
std::size_t end_of_lines(std::string_view bytes) {
    constexpr std::size_t undecided = 3; // So many may yet turn out to be the start of a CR LF in UTF-16.
    const std::string_view head = bytes.substr(0, bytes.size() - std::min(undecided, bytes.size()));
    const std::size_t last = head.rfind(bytes.find('\n') == std::string_view::npos ? '\r' : '\n');
    if (last == std::string_view::npos) {
        return 0;
    }
    return last + (last % 2 == 0 && bytes[last + 1] == '\0' ? 2 : 1);
}

} // namespace

std::string read_bytes(const fs::path& path, const Origin& named_at) {
    std::ifstream stream = open_regular(path, named_at);
    std::error_code error;
    const std::uintmax_t size = fs::file_size(path, error);
    if (error || size > max_file_bytes) {
        throw read_failure(
            path, error ? error.message() : fmt::format("it is over the limit of {} MiB", max_file_bytes >> 20U),
            named_at);
    }
    std::string bytes(size, '\0');
    if (!stream.read(bytes.data(), static_cast<std::streamsize>(size))) {
        throw read_failure(path, "it ended early", named_at);
    }
    return bytes;
}

void read_blocks(const fs::path& path, const std::function<void(std::string_view)>& take) {
    for (std::ifstream stream = open_regular(path); stream;) {
        take(read_block(stream, path));
    }
}

TextStream::TextStream(const fs::path& path)
    : path_(path), stream_(std::make_unique<std::ifstream>(open_regular(path))) {}

TextStream::~TextStream() = default;

std::string TextStream::next_lines() {
    constexpr std::size_t longest_line = std::size_t{16} << 20U;
    std::size_t end = 0;
    while (end == 0 && *stream_) {
        if (rest_.size() > longest_line) {
            throw read_failure(path_, fmt::format("a line is over the limit of {} MiB", longest_line >> 20U));
        }
        rest_ += read_block(*stream_, path_);
        end = *stream_ ? end_of_lines(rest_) : rest_.size();
    }
    std::string lines = rest_.substr(0, end);
    rest_.erase(0, end);
    return decode(std::move(lines));
}

std::string decode(std::string bytes) {
    if (const auto high = utf16_high_byte(bytes)) {
        bytes = from_utf16(bytes, *high);
    }
    return clean_controls(bytes) ? std::move(bytes) : to_utf8(bytes);
}

std::string read_text(const fs::path& path, const Origin& named_at) {
    return decode(read_bytes(path, named_at));
}

std::uint64_t checksum(std::string_view bytes, std::uint64_t so_far) {
    constexpr std::uint64_t fnv_prime = 0x100000001b3U;
    for (const char letter : bytes) {
        so_far = (so_far ^ static_cast<unsigned char>(letter)) * fnv_prime;
    }
    return so_far;
}

fs::path resolve_path(const fs::path& folder, std::string_view written, const Origin& named_at) {
    constexpr std::size_t longest_path = 4096;
    if (written.empty() || written.size() > longest_path) {
        throw InputError(named_at, "", written.empty() ? "a file name is missing" : "the file name is too long");
    }
    std::string portable(written);
    std::ranges::replace(portable, '\\', '/');
    const fs::path wanted(portable);
    fs::path found = wanted.is_absolute() ? wanted.root_path() : folder;
    for (const fs::path& part : wanted.relative_path()) {
        if (!part.empty() && part != ".") {
            found = resolve_part(found, part.string(), written, named_at);
        }
    }
    return found;
}

} // namespace voltcone::text
