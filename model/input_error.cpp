#include "model/input_error.hpp"

namespace voltcone {
namespace {

std::string compose(const Origin& origin, const std::string& element, const std::string& cause) {
    std::string text;
    if (!origin.file.empty()) {
        text = origin.file + (origin.line > 0 ? ":" + std::to_string(origin.line) : "") + ": ";
    }
    return text + (element.empty() ? "" : element + ": ") + cause;
}

} // namespace

InputError::InputError(const Origin& origin, const std::string& element, const std::string& cause)
    : std::runtime_error(compose(origin, element, cause)) {}

} // namespace voltcone
