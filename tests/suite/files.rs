//! Models and tables, saved as people save them, through the whole program.

use std::fs;

use crate::workspace::Workspace;

fn utf16(text: &str) -> Vec<u8> {
    format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
}

#[test]
fn a_model_and_its_table_may_each_have_any_encoding() {
    let model = "# Осадки питают водоём\r\ndata дождь = \"мои данные.csv\"\r\ninit вода = 0\r\n\
                 вода' = дождь.осадки\r\nrun a { time 0..2; expect final(вода) == 4 within 1e-9 }\r\n";
    let table = "Наблюдения за погодой\rДата;Осадки (мм)\r01.03.2024;2,5\r28.02.2024;1,5\r";
    let encodings: [fn(&str) -> Vec<u8>; 3] =
        [|text| text.into(), utf16, |text| encoding_rs::WINDOWS_1251.encode(text).0.into()];
    for (of_model, of_table) in encodings.iter().zip(encodings.iter().cycle().skip(1)) {
        let workspace = Workspace::new();
        fs::write(workspace.path("m.eco"), of_model(model)).unwrap();
        fs::write(workspace.path("мои данные.csv"), of_table(table)).unwrap();
        workspace.run("run m.eco --no-files").exits(0);
    }
}

#[test]
fn places_stay_right_after_decoding() {
    let workspace = Workspace::new();
    fs::write(workspace.path("m.eco"), utf16("init é = 1\r\r\n\re\u{301}' = -é*q")).unwrap();
    let said = workspace.run("check m.eco").exits(2).err;
    assert!(said.contains("m.eco:3:10") && said.contains("`q` is not defined"), "{said}");
}

#[test]
fn a_doubtful_table_is_an_error_until_the_data_line_settles_it() {
    let model = "data d = \"d.csv\"\ninit x = 0\nx' = d.v\nrun a { time 0..28; expect final(x) == 14 within 1e-9 }";
    let workspace = Workspace::with(model);
    workspace.write("d.csv", "date,v\n01/02/2023,0\n01/03/2023,1\n");
    assert!(workspace.run("check m.eco").exits(2).err.contains("row 2"));
    workspace.write("m.eco", &model.replace(".csv\"", ".csv\" day_first"));
    workspace.run("run m.eco --no-files").exits(0);
}
