#pragma once

// One cell of ten Tusscher and Panfilov (2006), formula by formula and with the C library's functions: the
// reference for septum's vectorized model, in the tests and in the benchmark.

#include <cmath>

namespace plain {

enum class Layer { epi, endo, mid };

/// The members are in the order of septum::TenTusscher::State.
struct TenTusscherCell {
  double xr1, xr2, xs, m, h, j, d, f, f2, fcass, s, r, rr, cai, casr, cass, nai, ki;

  /// Rush-Larsen for the gates, then Euler for the concentrations. Returns the total current.
  double step(double v, double dt, Layer layer) {
    gates(v, dt, layer);
    return ions(v, dt, layer);
  }

 private:
  void gates(double v, double dt, Layer layer) {
    using std::exp;
    const auto gate = [dt](double& y, double inf, double tau) { y = inf + (y - inf) * exp(-dt / tau); };
    const auto square = [](double x) { return x * x; };
    gate(xr1, 1 / (1 + exp((-26 - v) / 7)), 450 / (1 + exp((-45 - v) / 10)) * 6 / (1 + exp((v + 30) / 11.5)));
    gate(xr2, 1 / (1 + exp((v + 88) / 24)), 3 / (1 + exp((-60 - v) / 20)) * 1.12 / (1 + exp((v - 60) / 20)));
    gate(xs, 1 / (1 + exp((-5 - v) / 14)),
         1400 / std::sqrt(1 + exp((5 - v) / 6)) / (1 + exp((v - 35) / 15)) + 80);
    gate(m, 1 / square(1 + exp((-56.86 - v) / 9.03)),
         (0.1 / (1 + exp((v + 35) / 5)) + 0.1 / (1 + exp((v - 50) / 200))) / (1 + exp((-60 - v) / 5)));
    const double h_inf = 1 / square(1 + exp((v + 71.55) / 7.43));
    if (v < -40) {
      gate(h, h_inf, 1 / (0.057 * exp(-(v + 80) / 6.8) + 2.7 * exp(0.079 * v) + 310000 * exp(0.3485 * v)));
      const double alpha = (-25428 * exp(0.2444 * v) - 6.948e-6 * exp(-0.04391 * v)) * (v + 37.78) /
                           (1 + exp(0.311 * (v + 79.23)));
      gate(j, h_inf, 1 / (alpha + 0.02424 * exp(-0.01052 * v) / (1 + exp(-0.1378 * (v + 40.14)))));
    } else {
      gate(h, h_inf, 0.13 * (1 + exp((v + 10.66) / -11.1)) / 0.77);
      gate(j, h_inf, (1 + exp(-0.1 * (v + 32))) / (0.6 * exp(0.057 * v)));
    }
    gate(d, 1 / (1 + exp((-8 - v) / 7.5)),
         (1.4 / (1 + exp((-35 - v) / 13)) + 0.25) * 1.4 / (1 + exp((v + 5) / 5)) +
             1 / (1 + exp((50 - v) / 20)));
    gate(f, 1 / (1 + exp((v + 20) / 7)),
         1102.5 * exp(-square(v + 27) / 225) + 200 / (1 + exp((13 - v) / 10)) +
             180 / (1 + exp((v + 30) / 10)) + 20);
    gate(f2, 0.67 / (1 + exp((v + 35) / 7)) + 0.33,
         562 * exp(-square(v + 27) / 240) + 31 / (1 + exp((25 - v) / 10)) + 80 / (1 + exp((v + 30) / 10)));
    gate(fcass, 0.6 / (1 + square(cass / 0.05)) + 0.4, 80 / (1 + square(cass / 0.05)) + 2);
    if (layer == Layer::endo) {
      gate(s, 1 / (1 + exp((v + 28) / 5)), 1000 * exp(-square(v + 67) / 1000) + 8);
    } else {
      gate(s, 1 / (1 + exp((v + 20) / 5)), 85 * exp(-square(v + 45) / 320) + 5 / (1 + exp((v - 20) / 5)) + 3);
    }
    gate(r, 1 / (1 + exp((20 - v) / 6)), 9.5 * exp(-square(v + 40) / 1800) + 0.8);
  }

  double ions(double v, double dt, Layer layer) {
    using std::exp;
    using std::log;
    constexpr double faraday = 96485.3415;
    constexpr double rtf = 8314.472 * 310 / faraday;
    constexpr double ko = 5.4;
    constexpr double nao = 140;
    constexpr double cao = 2;
    constexpr double cm = 0.185;
    constexpr double vc = 0.016404;
    constexpr double vsr = 0.001094;
    constexpr double vss = 0.00005468;
    const double ena = rtf * log(nao / nai);
    const double ek = rtf * log(ko / ki);
    const double ak1 = 0.1 / (1 + exp(0.06 * (v - ek - 200)));
    const double bk1 =
        (3 * exp(0.0002 * (v - ek + 100)) + exp(0.1 * (v - ek - 10))) / (1 + exp(-0.5 * (v - ek)));
    const double ik1 = 5.405 * ak1 / (ak1 + bk1) * (v - ek);
    const double ikr = 0.153 * xr1 * xr2 * (v - ek);
    const double iks = (layer == Layer::mid ? 0.098 : 0.392) * xs * xs *
                       (v - rtf * log((ko + 0.03 * nao) / (ki + 0.03 * nai)));
    const double ito = (layer == Layer::endo ? 0.073 : 0.294) * r * s * (v - ek);
    const double ipk = 0.0146 * (v - ek) / (1 + exp((25 - v) / 5.98));
    const double ina = 14.838 * m * m * m * h * j * (v - ena);
    const double ibna = 0.00029 * (v - ena);
    const double barrier = exp(2 * (v - 15) / rtf);
    const double ical = 3.98e-5 * d * f * f2 * fcass * 4 * (v - 15) * faraday / rtf *
                        (0.25 * cass * barrier - cao) / (barrier - 1);
    const double ibca = 0.000592 * (v - rtf / 2 * log(cao / cai));
    const double ipca = 0.1238 * cai / (cai + 0.0005);
    const double inak = 2.724 * ko / (ko + 1) * nai / (nai + 40) /
                        (1 + 0.1245 * exp(-0.1 * v / rtf) + 0.0353 * exp(-v / rtf));
    const double inward = exp(-0.65 * v / rtf);
    const double inaca =
        1000 * (exp(0.35 * v / rtf) * nai * nai * nai * cao - inward * nao * nao * nao * cai * 2.5) /
        ((87.5 * 87.5 * 87.5 + nao * nao * nao) * (1.38 + cao) * (1 + 0.1 * inward));

    const double kcasr = 2.5 - 1.5 / (1 + (1.5 / casr) * (1.5 / casr));
    const double rate = 0.045 * kcasr * cass + 0.005;
    rr = 0.005 / rate + (rr - 0.005 / rate) * exp(-dt * rate);
    const double k1 = 0.15 / kcasr;
    const double irel = 0.102 * k1 * cass * cass * rr / (0.06 + k1 * cass * cass) * (casr - cass);
    const double iup = 0.006375 / (1 + 0.00025 * 0.00025 / (cai * cai));
    const double ileak = 0.00036 * (casr - cai);
    const double ixfer = 0.0038 * (cass - cai);
    const auto buffered = [](double c, double total, double k) {
      return 1 + total * k / ((c + k) * (c + k));
    };
    cai += dt * ((ileak - iup) * vsr / vc + ixfer - (ibca + ipca - 2 * inaca) * cm / (2 * vc * faraday)) /
           buffered(cai, 0.2, 0.001);
    casr += dt * (iup - irel - ileak) / buffered(casr, 10, 0.3);
    cass += dt * (-ical * cm / (2 * vss * faraday) + irel * vsr / vss - ixfer * vc / vss) /
            buffered(cass, 0.4, 0.00025);
    nai -= dt * (ina + ibna + 3 * inak + 3 * inaca) * cm / (vc * faraday);
    ki -= dt * (ik1 + ito + ikr + iks + ipk - 2 * inak) * cm / (vc * faraday);
    return ik1 + ito + ikr + iks + ical + inak + ina + ibna + inaca + ibca + ipk + ipca;
  }
};

}  // namespace plain
