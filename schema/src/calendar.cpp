#include "schema/src/calendar.hpp"

#include <chrono>

namespace remold::schema {
namespace {

namespace chrono = std::chrono;

chrono::year_month_day dayOf(const Date& date) {
    return chrono::year(date.year) / date.month / date.day;
}

Datetime shifted(Datetime moment, chrono::minutes by) {
    const auto time = chrono::sys_days(dayOf(moment.date)) + chrono::minutes(moment.hour * 60 + moment.minute) + by;
    const auto midnight = chrono::floor<chrono::days>(time);
    const chrono::year_month_day day(midnight);
    const auto minutes = static_cast<int>((time - midnight).count());
    moment.date = {int{day.year()}, static_cast<int>(unsigned{day.month()}), static_cast<int>(unsigned{day.day()})};
    moment.hour = minutes / 60;
    moment.minute = minutes % 60;
    return moment;
}

class Scanner {
public:
    explicit Scanner(std::string_view text) : rest_(text) {}

    bool atEnd() const { return rest_.empty(); }

    bool take(std::string_view any_of) {
        if (atEnd() || any_of.find(rest_.front()) == std::string_view::npos) return false;
        rest_.remove_prefix(1);
        return true;
    }

    /// Takes up to `most` digits, and returns how many there were.
    int number(int most, int& value) {
        int count = 0;
        for (value = 0; count < most && !atEnd() && rest_.front() >= '0' && rest_.front() <= '9'; ++count) {
            value = value * 10 + (rest_.front() - '0');
            rest_.remove_prefix(1);
        }
        return count;
    }

private:
    std::string_view rest_;
};

bool readDate(Scanner& in, Date& date) {
    return in.number(4, date.year) == 4 && in.take("-/") && in.number(2, date.month) > 0 && in.take("-/") &&
           in.number(2, date.day) > 0;
}

bool readClock(Scanner& in, int& hour, int& minute) {
    return in.number(2, hour) > 0 && in.take(":") && in.number(2, minute) == 2;
}

bool readTime(Scanner& in, Datetime& moment) {
    if (!readClock(in, moment.hour, moment.minute)) return false;
    if (!in.take(":")) return true;
    if (in.number(2, moment.second) != 2) return false;
    if (!in.take(".")) return true;
    const int digits = in.number(6, moment.microsecond);
    for (int missing = 6 - digits; missing > 0; --missing) moment.microsecond *= 10;
    while (in.take("0123456789")) continue;
    return digits > 0;
}

bool readZone(Scanner& in, Datetime& moment) {
    if (in.atEnd() || in.take("Zz")) return true;
    const int sign = in.take("+") ? -1 : in.take("-") ? 1 : 0;
    int hours = 0;
    int minutes = 0;
    if (sign == 0 || !readClock(in, hours, minutes) || hours > 23 || minutes > 59 || !exists(moment)) return false;
    moment = shifted(moment, chrono::minutes(sign * (hours * 60 + minutes)));
    return true;
}

}  // namespace

bool exists(const Datetime& moment) {
    const auto within = [](int value, int least, int most) { return value >= least && value <= most; };
    const auto& date = moment.date;
    return within(date.year, 1, 9999) && within(date.month, 1, 12) && within(date.day, 1, 31) && dayOf(date).ok() &&
           within(moment.hour, 0, 23) && within(moment.minute, 0, 59) && within(moment.second, 0, 59) &&
           within(moment.microsecond, 0, 999'999);
}

std::optional<Datetime> readMoment(std::string_view text) {
    constexpr std::string_view blanks = " \t\n\v\f\r";
    text = text.substr(0, text.find_last_not_of(blanks) + 1);
    Scanner in(text.substr(std::min(text.find_first_not_of(blanks), text.size())));
    Datetime moment;
    if (!readDate(in, moment.date)) return std::nullopt;
    if (in.take("Tt ") && !(readTime(in, moment) && readZone(in, moment))) return std::nullopt;
    return in.atEnd() && exists(moment) ? std::optional(moment) : std::nullopt;
}

}  // namespace remold::schema
