defaults: [static, _self_]

speed_mps: 1
