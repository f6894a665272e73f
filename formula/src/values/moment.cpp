#include "formula/src/values/moment.hpp"

#include <chrono>

namespace remold::formula {
namespace {

namespace chrono = std::chrono;

/// Reads from the front of a text. A mismatch is remembered, so that the caller checks once, at the end.
class Reader {
public:
    explicit Reader(std::string_view text) : rest_(text) {}

    bool accept(std::string_view any_of) {
        const bool found = !rest_.empty() && any_of.find(rest_.front()) != std::string_view::npos;
        if (found) rest_.remove_prefix(1);
        return found;
    }
    void expect(std::string_view any_of) { ok_ &= accept(any_of); }

    int number(int least_digits, int most_digits, int highest) {
        int value = 0;
        int digits = 0;
        for (; digits < most_digits && atDigit(); ++digits) value = value * 10 + takeDigit();
        ok_ &= digits >= least_digits && value <= highest;
        return value;
    }

    chrono::microseconds fraction() {
        ok_ &= atDigit();
        int value = 0;
        for (int weight = 100'000; atDigit(); weight /= 10) value += weight * takeDigit();
        return chrono::microseconds(value);
    }

    bool succeeded() const { return ok_ && rest_.empty(); }

private:
    bool atDigit() const { return !rest_.empty() && rest_.front() >= '0' && rest_.front() <= '9'; }
    int takeDigit() {
        const int digit = rest_.front() - '0';
        rest_.remove_prefix(1);
        return digit;
    }

    std::string_view rest_;
    bool ok_ = true;
};

chrono::minutes readHoursAndMinutes(Reader& in, int least_digits = 2) {
    const chrono::hours hours(in.number(least_digits, 2, 23));
    in.expect(":");
    return hours + chrono::minutes(in.number(2, 2, 59));
}

/// The time since the day's midnight in UTC, which an offset can move into another day.
chrono::microseconds readTime(Reader& in) {
    chrono::microseconds time = readHoursAndMinutes(in, 1);
    if (in.accept(":")) {
        time += chrono::seconds(in.number(2, 2, 59));
        if (in.accept(".")) time += in.fraction();
    }
    if (in.accept("+")) return time - readHoursAndMinutes(in);
    if (in.accept("-")) return time + readHoursAndMinutes(in);
    in.accept("Z");
    return time;
}

}  // namespace

std::optional<Value> readMoment(std::string_view text) {
    constexpr std::string_view space = " \t\n\v\f\r";
    text = text.substr(0, text.find_last_not_of(space) + 1);
    Reader in(text.substr(std::min(text.find_first_not_of(space), text.size())));
    const int year = in.number(4, 4, 9999);
    in.expect("-/");
    const int month = in.number(1, 2, 12);
    in.expect("-/");
    const auto written = chrono::year(year) / month / in.number(1, 2, 31);
    const bool has_time = in.accept("T ");
    const auto time = has_time ? readTime(in) : chrono::microseconds();
    if (!in.succeeded() || !written.ok()) return std::nullopt;

    const auto moment = chrono::sys_days(written) + time;
    const auto midnight = chrono::floor<chrono::days>(moment);
    const chrono::year_month_day day(midnight);
    const Date date{int(day.year()), static_cast<int>(unsigned(day.month())), static_cast<int>(unsigned(day.day()))};
    if (date.year < 1 || date.year > 9999) return std::nullopt;
    if (!has_time) return date;
    const chrono::hh_mm_ss clock(moment - midnight);
    const auto count = [](auto duration) { return static_cast<int>(duration.count()); };
    return Datetime{date, count(clock.hours()), count(clock.minutes()), count(clock.seconds()),
                    count(clock.subseconds())};
}

}  // namespace remold::formula
