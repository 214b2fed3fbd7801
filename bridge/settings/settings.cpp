#include "bridge/settings/settings.hpp"

namespace bms {

ChargeSettings charge_preset(Chemistry chemistry) {
    ChargeSettings preset{chemistry};
    preset.charge_cold = {10_degC, 0_degC};
    preset.discharge_cold = {-10_degC, -20_degC};
    preset.discharge_hot = {50_degC, 60_degC};
    if (chemistry == Chemistry::lfp) {
        preset.high_cell = {3450_mV, 3600_mV};
        preset.low_cell = {3000_mV, 2800_mV};
        preset.charge_hot = {45_degC, 55_degC};
        preset.absorption_voltage = 3500_mV;
        preset.float_voltage = 3375_mV;
        preset.rebulk_voltage = 3300_mV;
    } else {
        preset.high_cell = {4050_mV, 4150_mV};
        preset.low_cell = {3400_mV, 3200_mV};
        preset.charge_hot = {40_degC, 45_degC};
        preset.absorption_voltage = 4100_mV;
        preset.float_voltage = 4050_mV;
        preset.rebulk_voltage = 3950_mV;
    }
    return preset;
}

}  // namespace bms
