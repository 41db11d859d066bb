use super::*;
use crate::io::Values;
use crate::model::{Scale, Unit};

fn read(text: &str, mapping: &Mapping) -> Result<PointList, String> {
    let temperature = Parameter::new("temperature", Scale::Log, 1.0).unit(Unit::Gigaelectronvolt);
    parse(text, &[temperature, Parameter::new("beta_over_h", Scale::Log, 1.0)], mapping)
}

#[test]
fn every_spelling_of_a_list_reads_alike() {
    for text in [
        "temperature,beta_over_h\n50,2.5\n2000,30\n",
        "Tn_TeV,beta,beta/H*\n0.05,7,2.5\n2,7,30",
        "$T_*$ (GeV);$\\beta/H_*$;T_err\n50;2,5;1\n2000;30;1",
        "label,T [GeV],betaH\n,-,-\na,50,2.5\nb,\"2,000.0\",30",
        "Tc,temperature,betaH\n70,50,2.5\n2100,2000,30",
        "size,T,beta_per_H\n5\" disk,50,2.5\n\"#3\",2000,30",
        "label, Temperature, betaoverH\nA 1, 50, 2.5\npoint #2, 2e3, 30",
        "temperature beta_over_h\n# T/GeV beta\n#####\n50 2.5 # the first\n\n2000 30",
        "```\nlabel\ttemperature\tbeta_over_h\nA 1\t50\t2.5\nA 2\t2000\t30\n```",
        "# Run 3\n# temperature [TeV]  beta_over_h\n0.05 2.5\n2 30",
        "Our points\nbeta_over_h;temperature;note\n2,5;50;\n30;2 TeV;\"a; b\"\n;;",
        "temperature\tbeta_over_h\t\nTeV\t-\t\n0.05\t2.5\t\n2\t30\t",
    ] {
        let list = read(text, &Mapping::default()).unwrap_or_else(|cause| panic!("{text}: {cause}"));
        let values: Vec<_> = list.rows.into_iter().map(|row| row.1).collect();
        assert_eq!(values, [Ok(vec![50.0, 2.5]), Ok(vec![2000.0, 30.0])], "{text}");
    }
}

#[test]
fn a_bad_row_is_kept_with_its_line_and_its_cause() {
    let mapping = Mapping {
        columns: [("temperature", Some(ColumnChoice::Heading("T".into())))].into(),
        factors: [("temperature", 200.0)].into(),
        ..Mapping::default()
    };
    let list = read("T,beta_over_h\nx,y\n1\n0.5,3\n-1,3\n1,\n1,nan\n1,2,3\n2,4", &mapping).unwrap();
    let good: Vec<_> = list.rows.iter().filter_map(|(line, values)| Some((*line, values.clone().ok()?))).collect();
    assert_eq!(good, [(4, vec![100.0, 3.0]), (9, vec![400.0, 4.0])]);
    assert_eq!(list.rows.len(), 8);
    assert!(list.rows[3].1.as_ref().unwrap_err().starts_with("temperature: -200 is outside"));
}

#[test]
fn thousands_and_sums_are_not_taken_for_points() {
    let list = read("label;temperature\na;2,5\nb;1.500\nc;1,500\nTotal;3002,5", &Mapping::default()).unwrap();
    assert_eq!(list.rows.iter().map(|row| row.1.is_ok()).collect::<Vec<_>>(), [true, false, false, false]);
}

#[test]
fn unclear_columns_are_refused() {
    for (text, expected) in [
        ("a,b\n1,2", "no column is a parameter"),
        ("1,2\n3,4", "there is no header"),
        ("mass, rate_n\n#\n1, 2", "may be column 2"),
        ("mass, strength\n#\n1, 2", "the header has mass, strength"),
        (
            "Tc,Tn\n90,80\n70,50",
            "temperature may be column 2 (\"Tn\"), from 50 to 80, or column 1 (\"Tc\"), from 70 to 90. The formulas mean",
        ),
        ("Tn,Tp\n90,80", "Set scan.columns.temperature"),
        ("Tn,H/beta\n90,0.01", "Set scan.columns.beta_over_h"),
        ("Tn [200 GeV],x\n2,1", "set scan.factors.temperature"),
        ("log(Tn),x\n2,1", "base of its logarithm"),
        ("temperature,temperature\n1,2", "may be column 1 or 2"),
        ("temperature [K],x\n1,2", "set scan.factors.temperature"),
    ] {
        assert!(read(text, &Mapping::default()).err().unwrap().contains(expected), "{text}");
    }
}

#[test]
fn a_logarithm_in_the_header_is_undone() {
    let list = read("log10(Tn/TeV),ln_beta_over_h\n-1,0", &Mapping::default()).unwrap();
    assert_eq!(list.rows[0].1, Ok(vec![100.0, 1.0]));
}

#[test]
fn a_temperature_that_we_chose_and_that_has_no_unit_gets_its_range() {
    let warnings = |text: &str| read(text, &Mapping::default()).unwrap().warnings.concat();
    assert!(warnings("T_nuc,x\n0.14,1\n0.37,1").contains("read as temperature in GeV: from 0.14 to 0.37 GeV"));
    assert_eq!(warnings("T_nuc [GeV],x\n0.14,1") + &warnings("temperature,x\n0.14,1"), "");
}

#[test]
fn the_job_can_say_that_a_column_is_no_parameter_or_ignore_all_hints() {
    let text = "Tn,beta_over_h\n80,100";
    let none = Mapping { columns: [("temperature", None)].into(), ..Mapping::default() };
    let [told, ignoring] =
        [none, Mapping { ignores_hints: true, ..Mapping::default() }].map(|mapping| read(text, &mapping).unwrap());
    assert_eq!([&told.rows[0].1, &ignoring.rows[0].1], [&Ok(vec![100.0]); 2]);
    assert!(told.warnings.is_empty() && ignoring.warnings[0].contains("looks like temperature, and is not used"));
}

#[test]
fn labels_and_ids_stay_as_they_were() {
    let text = "label,id,run,big,mass,temperature\n#1,7.0,9,9,9,9\n\"#2\",1.10,1.1,12345678901234567890123,1.50,2\n\
                !3,7.0,9,9,9,9\n\"two\nlines\",2e3,1.10,1,2.5,3\n# 4 is to come";
    let list = read(text, &Mapping::default()).unwrap();
    let text_of = |column: usize| match &list.columns[column].values {
        Values::Text(cells) => cells.join(" "),
        other => format!("{:?}", other.to_reals()),
    };
    assert_eq!(
        [0, 1, 2, 3, 4].map(text_of),
        ["#2 two\nlines", "1.10 2e3", "1.1 1.10", "12345678901234567890123 1", "[1.5, 2.5]"]
    );
    assert_eq!(list.rows.iter().map(|row| row.0).collect::<Vec<_>>(), [3, 5]);
    assert!(list.warnings[0].starts_with("line(s) 2, 4 look like rows"));
}

#[test]
fn the_limit_on_rows_does_not_count_the_header() {
    let text = format!("temperature\n{}", "5\n".repeat(1_000_000));
    assert_eq!(read(&text, &Mapping::default()).unwrap().rows.len(), 1_000_000);
    assert!(read(&(text + "5"), &Mapping::default()).err().unwrap().contains("limit of 1000000"));
}

#[test]
fn a_usual_column_that_holds_no_numbers_does_not_give_way_to_the_default() {
    let list = read("Tn,beta_over_h\n{80,100", &Mapping::default()).unwrap();
    assert_eq!(list.rows[0].1, Err("temperature: \"{80\" is not a number".into()));
}
